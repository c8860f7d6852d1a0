// The lines with which `explain` begins: where a task runs, and what it can reach.
import type { Environment } from '../model/environment.js';
import type { Heading } from '../settings/descriptor.js';
import { settingsFor } from '../settings/index.js';

type Row = [label: string, text: string];

export function overviewOf(environment: Environment, base: string | undefined): Row[] {
  if (base === undefined)
    return [
      ['Where', 'on this machine, with no sandbox'],
      ['Reach', 'all that you can: your files, your variables and the network'],
    ];
  const rowsUnder = (heading: Heading): Row[] =>
    settingsFor('overview')
      .flatMap(({ field, overview }) =>
        overview !== 'not shown' && overview.under === heading ? overview.lines(environment[field], environment) : [],
      )
      .map((text, index) => [index === 0 ? heading : '', text]);
  const tools = [...new Set(environment.packages.map(({ value }) => value))].join(', ');
  return [
    ['Where', `in a sandbox: ${base}${tools && ` with ${tools}`}`],
    ...rowsUnder('Files'),
    ...rowsUnder('Network'),
    ...rowsUnder('From you'),
  ];
}
