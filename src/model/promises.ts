/** Like `Promise.all`, but a failure is only thrown once the others have ended too. */
export async function allOrFirstFailure(work: Iterable<Promise<unknown>>): Promise<void> {
  for (const outcome of await Promise.allSettled(work)) if (outcome.status === 'rejected') throw outcome.reason;
}
