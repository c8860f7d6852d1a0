/** Raised only when a document changes in a way that could break its readers. */
const SCHEMA_VERSION = 1;

export function printJson(document: object): void {
  const json = JSON.stringify({ schema_version: SCHEMA_VERSION, ...document }, null, 2);
  // The same text to a parser, but no longer a command to GitHub Actions.
  process.stdout.write(`${json.replaceAll('##[', '#\\u0023[')}\n`);
}
