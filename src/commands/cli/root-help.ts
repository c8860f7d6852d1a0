import { Help } from '@oclif/core';

/** Commands and topics by what they are for. Whatever is in no group comes last, so a new command cannot be lost. */
const GROUPS: Readonly<Record<string, readonly string[]>> = {
  'EVERYDAY COMMANDS': ['run', 'list', 'shell', 'exec', 'agent', 'explain', 'watch', 'lanes', 'changes'],
  'SETTING UP': ['init', 'doctor', 'validate', 'trust', 'lock', 'types'],
  'NAMED SANDBOXES': ['ps', 'attach', 'logs', 'allow', 'stop'],
};

/** oclif's help, but for its first page, which would list everything by the alphabet. */
export class RootHelp extends Help {
  protected override showRootHelp(): Promise<void> {
    const summaries = new Map([
      ...this.sortedCommands.map((command) => [command.id, this.summary(command)] as const),
      ...this.sortedTopics.map(({ name, description }) => [name, description] as const),
    ]);
    const grouped = Object.values(GROUPS).flat();
    const others = [...summaries.keys()].filter((id) => !id.includes(':') && !grouped.includes(id)).sort();
    const width = Math.max(...[...grouped, ...others].map(({ length }) => length));

    this.log(`${this.formatRoot()}\n`);
    for (const [title, ids] of Object.entries({ ...GROUPS, 'OTHER COMMANDS': others })) {
      const rows = ids.map((id) => [id.padEnd(width), summaries.get(id)]);
      this.log(`${this.section(title, this.renderList(rows, { indentation: 2, spacer: '\n' }))}\n`);
    }
    this.log('`runner TASK` is short for `runner run TASK`, unless a command has that name.');
    this.log("`runner COMMAND --help` shows a command's flags, with examples.");
    return Promise.resolve();
  }
}
