// Keeps an agent's login in step between its sandbox and the user's state folder, from where other projects get it.
// Tokens are renewed while an agent runs, and the old ones then fail, so the start and the end are not enough.
import { join } from 'node:path';
import * as z from 'zod/mini';
import loginScript from '../../container/login.sh?raw';
import type { ContainerShell } from '../model/container-shell.js';
import type { Emit } from '../model/events.js';
import type { AgentLogin } from '../model/login.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { readRecord, stateFolderError, writeRecord } from '../system/records.js';
import { loginIn, withLogin } from './login-fields.js';
import { PLACEHOLDER_PREFIX } from './proxy-access.js';

const SYNC_MS = 2_000;
const MAX_BYTES = 4 * 1024 * 1024;
const recordSchema = z.object({ version: z.literal(1), files: z.record(z.string(), z.string()) });

export interface LoginParts {
  readonly agent: AgentLogin;
  readonly caller: Caller;
  readonly emit: Emit;
  readonly shell: ContainerShell;
  /** The sandbox's home. */
  readonly home: string;
}

export class LoginSync {
  readonly #record: string;
  /** By path, the login that both sides had when they last agreed. */
  readonly #agreed = new Map<string, string>();
  readonly #warned = new Set<string>();
  #last: Promise<unknown> = Promise.resolve();
  #timer?: NodeJS.Timeout;

  private constructor(private readonly parts: LoginParts) {
    this.#record = join(stateFolder(parts.caller), 'logins', `${parts.agent.name}.json`);
  }

  /** Resolves once the sandbox has the stored login. */
  static async start(parts: LoginParts): Promise<LoginSync> {
    const sync = new LoginSync(parts);
    for (const path of parts.agent.login.keys())
      await parts.shell.call(loginScript, 'make_login_folder', sync.#inside(path));
    await sync.#syncAll();
    sync.#timer = setInterval(() => void sync.#syncAll(), SYNC_MS).unref();
    return sync;
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#syncAll();
  }

  /** Never rejects: the run itself reports a container that has gone. */
  #syncAll(): Promise<unknown> {
    const { login } = this.parts.agent;
    return (this.#last = this.#last.then(() =>
      Promise.allSettled([...login].map(([path, kept]) => this.#sync(path, kept))),
    ));
  }

  async #sync(path: string, kept: true | readonly string[]): Promise<void> {
    const { shell } = this.parts;
    const answer = await shell.call(loginScript, 'read_login', this.#inside(path), MAX_BYTES);
    const [, digest, encoded = ''] = /^(.*)\n([^.]*)\.\n$/.exec(answer) ?? [];
    const text = Buffer.from(encoded, 'base64').toString();
    const inside = digest === undefined ? undefined : loginIn(text, kept);
    const agreed = this.#agreed.get(path);
    if (digest === undefined || inside === undefined) {
      // Later on, the agent is most likely half way through writing it.
      if (agreed === undefined) this.#warn(`${path} in the sandbox cannot be read, so its login is not shared`);
      return;
    }
    const files = readRecord(this.#record, recordSchema)?.files ?? {};
    const stored = loginIn(files[path] ?? '', kept) ?? '';
    if (inside === stored) this.#agreed.set(path, stored);
    else if (stored !== agreed) {
      const bytes = Buffer.from(withLogin(text, stored, kept)).toString('base64');
      if (await shell.call(loginScript, 'write_login', this.#inside(path), digest, bytes))
        this.#agreed.set(path, stored);
    }
    // A secret's placeholder is of no use after this run, and must not take a login's place.
    else if (!inside.includes(PLACEHOLDER_PREFIX) && this.#store({ ...files, [path]: inside }))
      this.#agreed.set(path, inside);
  }

  #store(files: Record<string, string>): boolean {
    try {
      writeRecord(this.#record, { version: 1, files });
      return true;
    } catch (error) {
      const { message, hint } = stateFolderError(stateFolder(this.parts.caller), "the agent's login", error);
      this.#warn(message, hint);
      return false;
    }
  }

  #warn(message: string, hint?: string): void {
    if (!this.#warned.has(message)) this.parts.emit({ type: 'warning', diagnostic: { message, hint } });
    this.#warned.add(message);
  }

  #inside(path: string): string {
    return path.replace(/^~/, () => this.parts.home);
  }
}
