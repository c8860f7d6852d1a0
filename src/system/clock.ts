/** Milliseconds on a clock that never goes back. `performance.now()` would do, but its first use loads ten of Node's modules. */
export function monotonicTime(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}
