import { dirname } from 'node:path';
import type { Config } from '@oclif/core';

// Only help and `--version` need the whole of oclif, and its manifest.

export async function showCommandHelp(id: string): Promise<void> {
  const config = await loadConfig();
  const { Help } = await import('@oclif/core');
  await new Help(config).showHelp([id]);
}

/** For a command line that runs no command: oclif prints the help or the version that it asks for. */
export async function showHelpOrVersion(argv: string[]): Promise<void> {
  const config = await loadConfig();
  if (argv.every((word) => word === '--help' || word === '-h')) {
    const { RootHelp } = await import('./root-help.js');
    return new RootHelp(config).showHelp([]);
  }
  const { run } = await import('@oclif/core');
  await run(argv, config);
}

/** Call before anything else loads oclif. */
async function loadConfig(): Promise<Config> {
  // oclif would ask the account database for these, and crash for a uid that is not in it. No task runs after help.
  process.env.SHELL ??= '/bin/sh';
  process.env.HOME ??= '/';
  const { Config } = await import('@oclif/core');
  return Config.load({ root: dirname(__dirname), userPlugins: false, devPlugins: false });
}
