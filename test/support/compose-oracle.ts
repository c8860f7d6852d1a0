// Our reading of a Compose project and that of the real `docker compose config`, in one shape.

import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, posix, relative } from 'node:path';
import type { ComposeInputs, ComposeService } from '../../src/formats/compose/model';
import { readCompose } from '../../src/formats/compose/read';
import { decode } from '../../src/model/source';

type Variables = Record<string, string>;

const HOME = '/home/someone';
const sorted = (items: unknown[]): string[] => items.map((item) => JSON.stringify(item)).sort();

/** Throws where Compose would, which is also for one service's problem. */
export function ourReading(folder: string, variables: Variables = {}): Record<string, unknown> {
  const inputs: ComposeInputs = {
    start: folder,
    top: join(folder, '..'),
    home: HOME,
    callerVariables: { HOME, ...variables },
    exists: existsSync,
    read: (path) => (existsSync(path) ? decode(readFileSync(path), relative(folder, path)) : undefined),
  };
  const project = readCompose(inputs);
  if (!project) throw new Error('there is no Compose file');
  const services = [...project.services.values()];
  for (const { problem } of services) if (problem) throw Object.assign(new Error(problem.message), problem);
  return Object.fromEntries(services.map((service) => [service.name, ourService(service)]));
}

function ourService(service: ComposeService): unknown {
  return {
    image: service.image?.value,
    hasBuild: service.hasBuild,
    command: service.command,
    entrypoint: service.entrypoint,
    environment: Object.fromEntries(service.environment),
    ports: sorted(service.ports.map(({ value: port }) => [port.hostIp, port.published, port.target, port.protocol])),
    volumes: sorted(
      service.volumes.map(({ value: mount }) => [mount.type, mount.source, mount.target, mount.readOnly]),
    ),
    files: sorted(service.files.map(({ value: file }) => [file.target, file.path])),
    dependsOn: sorted([...service.dependsOn].map(([name, { condition, required }]) => [name, condition, required])),
    test: service.healthcheck?.test,
    retries: service.healthcheck?.retries,
    profiles: service.profiles,
    user: service.user,
    workingDirectory: service.workingDirectory,
    sharedMemoryBytes: service.sharedMemoryBytes,
    privileged: service.otherKeys.get('privileged')?.value || undefined,
  };
}

export function realReading(program: string, folder: string, variables: Variables = {}): Record<string, unknown> {
  const json = execFileSync(program, ['--profile', '*', 'config', '--format', 'json'], {
    cwd: folder,
    env: { HOME, ...variables },
    encoding: 'utf8',
    stdio: 'pipe',
  });
  const project = JSON.parse(json.split('$$').join('$'));
  const services = Object.entries(project.services ?? {});
  return Object.fromEntries(services.map(([name, service]) => [name, realService(service, project)]));
}

/* eslint-disable @typescript-eslint/no-explicit-any */
function realService(service: any, project: any): unknown {
  const list = (key: string): any[] => service[key] ?? [];
  const [kind, ...words] = service.healthcheck?.disable ? ['NONE'] : (service.healthcheck?.test ?? []);
  const files = (section: string, folder: string): unknown[] =>
    list(section).map(({ source, target }) => [posix.resolve(folder, target ?? source), project[section][source].file]);
  return {
    image: service.image,
    hasBuild: 'build' in service,
    command: service.command ?? undefined,
    entrypoint: service.entrypoint ?? undefined,
    environment: Object.fromEntries(Object.entries(service.environment ?? {}).filter(([, value]) => value !== null)),
    ports: sorted(
      list('ports').map((port) => [port.host_ip, parseInt(port.published) || null, port.target, port.protocol]),
    ),
    volumes: sorted([
      ...list('volumes').map(({ type, source, target, read_only }) => [
        type,
        type === 'bind' ? posix.resolve(source) : source,
        posix.normalize(target).replace(/(?<=.)\/$/, ''),
        read_only ?? false,
      ]),
      ...list('tmpfs').map((mount) => ['tmpfs', null, posix.resolve(mount.split(':')[0]), /[:,]ro\b/.test(mount)]),
    ]),
    files: sorted([...files('secrets', '/run/secrets'), ...files('configs', '/')]),
    dependsOn: sorted(
      Object.entries<any>(service.depends_on ?? {}).map(([name, { condition, required }]) => [
        name,
        condition,
        required,
      ]),
    ),
    test: kind && (kind === 'CMD-SHELL' ? ['/bin/sh', '-c', ...words] : words),
    retries: service.healthcheck?.disable ? undefined : service.healthcheck?.retries,
    profiles: list('profiles'),
    user: service.user,
    workingDirectory: service.working_dir,
    sharedMemoryBytes: service.shm_size && Number(service.shm_size),
    privileged: service.privileged,
  };
}
