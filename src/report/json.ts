/** Raised only when a document changes in a way that could break its readers. */
const SCHEMA_VERSION = 1;

export function printJson(document: object): void {
  process.stdout.write(`${JSON.stringify({ schema_version: SCHEMA_VERSION, ...document }, null, 2)}\n`);
}
