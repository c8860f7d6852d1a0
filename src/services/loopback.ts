import loopbackProgram from '../../container/loopback.pl?raw';
import portsScript from '../../container/ports.sh?raw';
import type { ContainerShell } from '../model/container-shell.js';
import type { Service } from '../model/environment.js';
import type { Emit } from '../model/events.js';
import { LOOPBACK } from '../network/addresses.js';
import { withoutComments } from '../system/shell-quoting.js';

/**
 * Puts each published port of the services on a sandbox's loopback, so that a `.env` written for the host works.
 * In a pod the services are there already, under their own numbers.
 */
export async function openLoopback(
  shell: ContainerShell,
  services: readonly Service[],
  emit: Emit,
  { isInPod = false } = {},
): Promise<void> {
  const wanted = services.flatMap(({ name, ports }) =>
    ports.flatMap(({ published, target }) =>
      published === undefined || (isInPod && published === target) ? [] : { published, name, target },
    ),
  );
  if (wanted.length === 0) return;
  const routes = wanted.map(({ published, name, target }) => `${published}:${isInPod ? LOOPBACK : name}:${target}`);
  const taken = (await shell.call(portsScript, 'start_perl', withoutComments(loopbackProgram), ...routes)).split('\n');
  for (const { published, name, target } of wanted) {
    if (taken.includes(String(published))) continue;
    const message = `the service \`${name}\` is not at localhost:${published}, only at ${name}:${target}`;
    emit({ type: 'warning', diagnostic: { message, hint: 'That takes a free port, and Perl in the image.' } });
  }
}
