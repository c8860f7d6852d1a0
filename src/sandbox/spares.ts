import { lstatSync, mkdirSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Container } from '../engine/container.js';
import { Courier, removalRequest, startRequests, type PlainRequest } from '../engine/courier.js';
import { Engine } from '../engine/engine.js';
import { LABEL, type ContainerConfig } from '../engine/types.js';
import { entriesIn, readIfPresent } from '../image/files.js';
import { digestOf } from '../model/digest.js';
import type { Caller } from '../model/environment.js';
import { newMarker } from '../model/output-relay.js';
import { isWithin } from '../model/paths.js';
import type { Removable } from '../model/storage.js';
import { isOn } from '../model/switches.js';
import { stateFolder } from '../model/user-folders.js';

const NAME = 'runner-spare-';
const MAX_SPARES = 3;
const IDLE_SECONDS = 600;
/** A run that comes sooner than this after the last finds its spare still starting. */
const START_MS = 700;
const CREATED_WITHIN_MS = 1_500;
const COURIER_PATIENCE_MS = 5_000;

/** Stops the timer, which is all that runs in a spare. */
export const CLAIM_SCRIPT = 'kill -s KILL -- -1';

export function sparesAreOn({ variables }: Caller): boolean {
  return isOn(variables.RUNNER_SPARE || '1') && !isOn(variables.CI);
}

interface SpareRecord {
  /** Of both the container and its file. */
  readonly name: string;
  readonly madeAt: number;
}

/**
 * Containers that are started after a run, and wait unused for the next one with the same configuration.
 *
 * Each has an empty file. Whoever deletes that has the container, and only one can.
 */
export class Spares {
  readonly #folder: string;
  #courier?: Promise<Courier>;
  #left = 0;
  #inQuickSuccession = false;

  constructor(
    private readonly engine: Engine,
    private readonly caller: Caller,
  ) {
    this.#folder = join(stateFolder(caller), 'spares-v1');
  }

  /** The container may have ended since, or still be starting. */
  async claim(config: ContainerConfig): Promise<Container | undefined> {
    const records = this.#recordsFor(prefixOf(this.engine, config));
    const claimed = records.findLast((record) => this.#take(record));
    if (!claimed) return undefined;
    const age = (): number => Date.now() - claimed.madeAt;
    this.#inQuickSuccession ||= age() < (records.length > 1 ? 3 : 1) * START_MS;
    while (age() < CREATED_WITHIN_MS && !(await this.engine.findContainer(claimed.name))) await delay(20);
    return this.engine.container(claimed.name);
  }

  /** Does ahead of time the costly part of leaving a spare. An engine does not keep an idle connection for long. */
  prepare(): void {
    if (this.#courier) return;
    const courier = (this.#courier = this.#newCourier());
    courier.catch(() => undefined);
    setTimeout(
      () => this.#courier === courier && void this.#send([]).catch(() => undefined),
      COURIER_PATIENCE_MS,
    ).unref();
  }

  /** `furniture` is an archive of what it is to be given before it starts. */
  async leave(config: ContainerConfig, furniture?: Buffer): Promise<void> {
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    const spare = {
      ...config,
      Cmd: ['-c', `(sleep ${this.#idleSeconds()}; kill -s KILL $$) & exec /bin/sh -s`],
      Labels: { ...config.Labels, [LABEL]: 'spare' },
    };
    const prefix = prefixOf(this.engine, config);
    // A start takes longer than a short run, so a loop of runs needs two under way.
    const wanted = this.#inQuickSuccession ? 2 : 1;
    for (let count = this.#recordsFor(prefix).length; count < wanted && this.#left++ < MAX_SPARES; count++) {
      const name = `${prefix}${count}${newMarker().slice(0, 9)}`;
      writeFileSync(join(this.#folder, name), '');
      await this.#send(startRequests(name, this.engine.requestFor(spare), furniture));
    }
    const surplus = this.#records()
      .slice(MAX_SPARES)
      .filter((record) => this.#take(record));
    if (surplus.length > 0) await this.#send(surplus.map(({ name }) => removalRequest(name)));
  }

  /** The names of those that nobody has claimed. */
  waiting(): string[] {
    return this.#records().map(({ name }) => name);
  }

  /** The user's waiting spares, of one project or of all. */
  async removable(root?: string): Promise<Removable[]> {
    const present = await this.engine.containersLabelled({
      [LABEL]: 'spare',
      ...(root && { [`${LABEL}.project`]: root }),
    });
    return this.#records()
      .filter((record) => present.some(({ name }) => name === record.name))
      .map((record) => ({
        ...{ kind: 'container', name: record.name, bytes: 0 },
        remove: async () => (this.#take(record) ? this.engine.container(record.name).remove() : undefined),
      }));
  }

  #idleSeconds(): number {
    const seconds = Number(this.caller.variables.RUNNER_SPARE_IDLE);
    return Number.isInteger(seconds) && seconds > 0 ? seconds : IDLE_SECONDS;
  }

  async #send(requests: readonly PlainRequest[]): Promise<void> {
    const courier = this.#courier ?? this.#newCourier();
    this.#courier = undefined;
    await (await courier).send(requests);
  }

  #newCourier(): Promise<Courier> {
    return Courier.start(this.engine.socket ?? '', this.engine.found.api);
  }

  #recordsFor(prefix: string): SpareRecord[] {
    return this.#records().filter(({ name }) => name.startsWith(prefix));
  }

  /** Newest first. Those whose time is up are forgotten. */
  #records(): SpareRecord[] {
    const records = entriesIn(this.#folder).flatMap(({ name }) => {
      const madeAt = statSync(join(this.#folder, name), { throwIfNoEntry: false })?.mtimeMs;
      return name.startsWith(NAME) && madeAt ? { name, madeAt } : [];
    });
    const expired = records.filter(({ madeAt }) => Date.now() - madeAt > this.#idleSeconds() * 1000);
    for (const record of expired) this.#take(record);
    return records
      .filter((record) => !expired.includes(record))
      .sort((one, other) => other.madeAt - one.madeAt || (one.name < other.name ? 1 : -1));
  }

  #take({ name }: SpareRecord): boolean {
    try {
      unlinkSync(join(this.#folder, name));
      return true;
    } catch {
      return false;
    }
  }
}

/** Stands for everything that is settled when a container starts. A mount holds on to a file, not to its path. */
function prefixOf(engine: Engine, config: ContainerConfig): string {
  const sources = (config.HostConfig?.Mounts ?? []).flatMap(({ Type, Source }) => (Type === 'bind' ? Source : []));
  const files = sources.map((source) => {
    const { dev, ino, birthtimeMs } = lstatSync(source, { throwIfNoEntry: false }) ?? {};
    return [dev, ino, birthtimeMs];
  });
  const mountsBelow = readIfPresent('/proc/self/mountinfo')
    .split('\n')
    .filter((line) => {
      const point = (line.split(' ')[4] ?? '').replace(/\\(\d{3})/g, (_, octal: string) =>
        String.fromCharCode(parseInt(octal, 8)),
      );
      return sources.some((source) => isWithin(source, point));
    });
  return `${NAME}${digestOf([engine.socket, config, files, mountsBelow, ['/etc/resolv.conf', '/etc/hosts'].map(readIfPresent)])}-`;
}
