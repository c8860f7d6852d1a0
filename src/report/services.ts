import { plural, table } from './text.js';

/** A service, as `services list --json` gives it. */
export interface ListedService {
  readonly name: string;
  readonly source: string;
  readonly image: string | null;
  readonly status: string;
  readonly names: readonly string[];
  /** `localhost` is the port's number on a task's loopback, and `on_host` says whether the host's has it now. */
  readonly ports: readonly { readonly port: number; readonly localhost: number | null; readonly on_host: boolean }[];
  /** The names of its volumes. */
  readonly data: readonly string[];
}

export function serviceListText(
  services: readonly ListedService[],
  leftOut: readonly { readonly name: string; readonly reason: string }[],
): string {
  const rows = services.map((service) => [
    service.name,
    service.source,
    service.image ?? '',
    service.status,
    addressesOf(service).join(', '),
    service.data.length > 0 ? plural(service.data.length, 'volume') : 'none',
  ]);
  const listed =
    rows.length > 0
      ? table([['SERVICE', 'FILE', 'IMAGE', 'STATUS', 'ADDRESSES', 'DATA'], ...rows])
      : 'The project has no services.\n';
  const reasons = leftOut.map(({ name, reason }) => [name, reason]);
  return reasons.length > 0 ? `${listed}\nLeft out:\n${table(reasons, '  ')}` : listed;
}

function addressesOf({ name, ports, status }: ListedService): string[] {
  if (ports.length === 0) return [name];
  return ports.flatMap(({ port, localhost, on_host }) => [
    `${name}:${port}`,
    ...(localhost === null
      ? []
      : [`localhost:${localhost}${status === 'running' && !on_host ? ' (in sandboxes only)' : ''}`]),
  ]);
}
