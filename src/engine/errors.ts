import { messageOf, RunnerError, SandboxError } from '../model/errors.js';

export function statusOf(error: unknown): number | undefined {
  return error instanceof Error && 'statusCode' in error ? Number(error.statusCode) : undefined;
}

/** The engine's own words, without dockerode's "(HTTP code 500) server error - ". */
export function reasonOf(error: unknown): string {
  return messageOf(error)
    .replace(/^\(HTTP code \d+\) .*? - /, '')
    .trim();
}

/** Turns a failed request into an error that says what runner was trying to do. */
export async function attempt<T>(action: string, request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof RunnerError) throw error;
    throw new SandboxError(`cannot ${action}: ${reasonOf(error)}`, { cause: error });
  }
}

export function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  return unlessStatus(404, request);
}

export async function unlessStatus<T>(status: number, request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (statusOf(error) === status) return undefined;
    throw error;
  }
}
