import { dirname } from 'node:path';
import type { Config } from '@oclif/core';

// Only help and `--version` need the whole of oclif, and its manifest.

export async function showCommandHelp(id: string): Promise<void> {
  const { Help } = await import('@oclif/core');
  await new Help(await loadConfig()).showHelp([id]);
}

/** For a command line that runs no command: oclif prints the help or the version that it asks for. */
export async function showHelpOrVersion(argv: string[]): Promise<void> {
  if (argv.every((word) => word === '--help' || word === '-h')) {
    const { RootHelp } = await import('./root-help.js');
    return new RootHelp(await loadConfig()).showHelp([]);
  }
  const { run } = await import('@oclif/core');
  await run(argv, await loadConfig());
}

async function loadConfig(): Promise<Config> {
  const { Config } = await import('@oclif/core');
  // With no SHELL, oclif asks the account database, and crashes for a uid that is not in it.
  const unset = process.env.SHELL === undefined;
  if (unset) process.env.SHELL = '/bin/sh';
  try {
    return await Config.load({
      root: dirname(__dirname),
      userPlugins: false,
      devPlugins: false,
    });
  } finally {
    if (unset) delete process.env.SHELL;
  }
}
