import { registryFileFilter } from '../ecosystems/index.js';
import type { Environment } from '../model/environment.js';
import { isAllowed } from '../network/allow-list.js';
import { readIfPresent } from '../system/files.js';
import type { SandboxPlan } from '../sandbox/plan.js';

/** A line that gives a registry's address or login, and not, say, the project's home page. */
const REGISTRY_LINE = /registr|index|^\W*\/\/|^\s*url\s*=/i;

/** The task's secrets that an install may use too, each with only those of its hosts that are registries of the project. */
export function registrySecrets({ environment, registries }: SandboxPlan): Environment['secrets'] {
  const manifests = environment.dependencies?.installations.flatMap((installation) => installation.manifests) ?? [];
  const lines = [
    ...manifests
      .filter((path) => registryFileFilter(path) !== undefined)
      .flatMap((path) => readIfPresent(path).split('\n')),
    ...[...environment.variables].map(([name, { value }]) => `${name}=${typeof value === 'string' ? value : ''}`),
  ].filter((line) => REGISTRY_LINE.test(line));
  const text = [
    ...lines,
    ...Object.values(registries.variables),
    ...registries.files.map(({ content }) => content),
  ].join('\n');
  const addresses = [...text.matchAll(/(http:)?\/\/(?:[^/\s]*@)?([\w.-]+)(?::(\d+))?/g)].map(
    ([, plain, host = '', port]) => ({
      host: host === '127.0.0.1' ? 'localhost' : host,
      port: Number(port ?? (plain ? 80 : 443)),
    }),
  );

  const bound = [...environment.secrets].map(([name, { value: patterns, origin }]) => {
    const value = patterns.filter((pattern) => addresses.some(({ host, port }) => isAllowed([pattern], host, port)));
    return [name, { value, origin }] as const;
  });
  return new Map(bound.filter(([, { value }]) => value.length > 0));
}
