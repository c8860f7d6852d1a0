import type { IncomingMessage } from 'node:http';
import * as z from 'zod/mini';
import { registryLogin } from '../../engine/connect.js';
import { StoreError, StoreRefusal } from '../../model/archive-store.js';
import type { Caller } from '../../system/caller.js';
import { codeOf } from '../../system/errors.js';
import { lazily } from '../../system/promises.js';
import { isOnLoopback } from '../user-network.js';
import { bodyOf, readJson, send, type HttpRequest } from './http.js';

const MAX_REDIRECTS = 5;
const tokenSchema = z.object({ token: z.optional(z.string()), access_token: z.optional(z.string()) });

/** Requests to one repository of an image registry, with the user's Docker login. No engine is needed. */
export class RegistryClient {
  readonly #host: string;
  readonly #path: string;
  readonly #origin = lazily(() => this.#findOrigin());
  #authorization?: string;

  constructor(
    private readonly caller: Caller,
    private readonly repository: string,
    private readonly signal: AbortSignal,
  ) {
    const [, host = 'docker.io', path = ''] = /^(?:([^/]*[.:][^/]*|localhost)\/)?(.*)$/.exec(repository) ?? [];
    this.#host = /^(index\.)?docker\.io$/.test(host) ? `registry-1.${host.replace('index.', '')}` : host;
    this.#path = this.#host.endsWith('.docker.io') && !path.includes('/') ? `library/${path}` : path;
  }

  /** `address` is relative to the repository, or one that the registry has given. Any status but 2xx and 404 is an error. */
  async request(address: string, request: HttpRequest = {}): Promise<IncomingMessage> {
    const origin = await this.#origin();
    let url = new URL(address, `${origin}/v2/${this.#path}/`);
    let hasLoggedIn = false;
    for (let redirects = 0; ;) {
      // A registry sends blobs on to other hosts, which must not see its login.
      const authorization = url.origin === origin ? this.#authorization : undefined;
      const headers = { ...request.headers, ...(authorization && { authorization }) };
      const reply = await send(this.caller, url, { ...request, headers }, this.signal);
      const { statusCode = 0, statusMessage = '' } = reply;
      if (statusCode < 300 || statusCode === 404) return reply;
      reply.destroy();

      const { location, 'www-authenticate': challenge } = reply.headers;
      if (statusCode < 400 && location !== undefined && redirects++ < MAX_REDIRECTS) url = new URL(location, url);
      else if (statusCode === 401 && challenge !== undefined && url.origin === origin && !hasLoggedIn) {
        this.#authorization = await this.#logIn(challenge, request.method ?? 'GET');
        hasLoggedIn = true;
      } else throw this.#errorFor(statusCode, statusMessage);
    }
  }

  #errorFor(status: number, words: string): Error {
    const message = `it answers ${status} ${words}`;
    if (status === 401) return new StoreRefusal(`${message}; try \`docker login ${this.#host}\``);
    // These statuses are about one entry, such as a tag that may not be replaced.
    if ([400, 409, 412, 413].includes(status)) return new Error(message);
    return status === 403 ? new StoreRefusal(message) : new StoreError(message);
  }

  /** As Docker has it, only a registry on loopback may do without TLS. */
  async #findOrigin(): Promise<string> {
    const secure = new URL(`https://${this.#host}/v2/`);
    if (!isOnLoopback(secure.href)) return secure.origin;
    try {
      (await send(this.caller, secure, {}, this.signal)).destroy();
      return secure.origin;
    } catch (error) {
      if (codeOf((error as Error).cause) !== 'EPROTO') throw error;
      return `http://${this.#host}`;
    }
  }

  /** Answers a challenge: with the login itself, or with a token that the registry's own service gives for it. */
  async #logIn(challenge: string, method: string): Promise<string | undefined> {
    const login = await registryLogin(this.caller, this.repository);
    const basic =
      login && 'password' in login
        ? `Basic ${Buffer.from(`${login.username}:${login.password}`).toString('base64')}`
        : undefined;
    if (!/^Bearer /i.test(challenge)) return basic;

    const field = (name: string): string => new RegExp(`[ ,]${name}="?([^",]*)`, 'i').exec(challenge)?.[1] ?? '';
    if (!URL.canParse(field('realm'))) throw new StoreError('it does not say where to log in');
    const url = new URL(field('realm'));
    const query = {
      service: field('service'),
      scope: `repository:${this.#path}:${method === 'GET' || method === 'HEAD' ? 'pull' : 'pull,push'}`,
    };
    let request: HttpRequest = { headers: basic === undefined ? {} : { authorization: basic } };
    if (login && 'identitytoken' in login) {
      const form = new URLSearchParams({
        ...query,
        grant_type: 'refresh_token',
        refresh_token: login.identitytoken,
        client_id: 'runner',
      });
      request = { method: 'POST', ...bodyOf(form.toString(), 'application/x-www-form-urlencoded') };
    } else for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);

    const answer = tokenSchema.safeParse(await readJson(await send(this.caller, url, request, this.signal))).data;
    const token = answer?.token ?? answer?.access_token;
    return token === undefined ? undefined : `Bearer ${token}`;
  }
}
