import { otherFilesHint } from '../../model/service.js';
import { printJson } from '../../report/json.js';
import { serviceListText, type ListedService } from '../../report/services.js';
import { RunnerError } from '../../system/errors.js';
import { withEngine } from '../shared/engine.js';
import { readProject, type ReportFlags } from '../shared/invocation.js';
import { dataOf, knownServices, setsOf } from './known.js';

/** `runner services list`. */
export async function listServices(flags: ReportFlags): Promise<void> {
  const invocation = readProject(flags);
  const known = knownServices(invocation);
  const { composeNotes, warnings } = known.environment;
  const sets = await setsOf(invocation, known, 'status');
  for (const { channel } of sets) channel.destroy();
  const data = await withEngine(flags, (context) => dataOf(context, known)).catch((error: unknown) => {
    if (!(error instanceof RunnerError)) throw error;
    invocation.emit({ type: 'warning', diagnostic: { message: `the services' data is not listed: ${error.message}` } });
  });

  const statuses = sets.flatMap(({ status }) => status.services);
  const services = known.services.map(({ name, origin, image, ports, compose }): ListedService => {
    const found = statuses.filter((status) => status.name === name);
    const status = found.find(({ keepsData }) => keepsData) ?? found[0];
    const isInactive = composeNotes?.inactive.some((each) => each.name === name);
    return {
      name,
      source: origin.locate?.()?.file ?? origin.label,
      image: image?.value ?? null,
      status: status?.state ?? (isInactive ? 'inactive' : 'stopped'),
      names: [name, ...(compose?.aliases ?? [])],
      ports: ports.map(({ target, published }) => ({
        port: target,
        localhost: published ?? null,
        on_host: published !== undefined && (status?.openPorts.includes(published) ?? false),
      })),
      data: data?.get(name)?.map((volume) => volume.name) ?? [],
    };
  });
  const leftOut = [...(composeNotes?.leftOut ?? [])].map(([name, { message }]) => ({ name, reason: message }));
  const otherFiles = composeNotes?.otherFiles ?? [];

  for (const diagnostic of composeNotes?.folder === undefined ? [] : warnings)
    invocation.emit({ type: 'warning', diagnostic });
  if (flags.json) return printJson({ action: 'services_list', services, left_out: leftOut, other_files: otherFiles });
  process.stdout.write(serviceListText(services, leftOut));
  if (otherFiles.length > 0) invocation.emit({ type: 'notice', text: otherFilesHint(otherFiles) });
}
