/**
 * What of an agent's files lasts across projects, by each file's path in the sandbox. `true` is the whole file. A list
 * names fields of a JSON file, with dots between the levels and `*` for any plain name.
 */
export type LoginFiles = ReadonlyMap<string, true | readonly string[]>;

/** What an agent's sandbox has to know of it. */
export interface AgentLogin {
  readonly name: string;
  readonly login: LoginFiles;
}
