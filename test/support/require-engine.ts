import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RUNNER } from './paths';

/** Fails the whole run when no sandbox can start, and builds the image that most tests share. */
export default function setup() {
  const cwd = mkdtempSync(join(tmpdir(), 'runner-test-'));
  const { status, stderr } = spawnSync(process.execPath, [RUNNER, 'exec', 'true'], { cwd, encoding: 'utf8' });
  rmSync(cwd, { recursive: true });
  if (status !== 0) throw new Error(`These tests need a real Docker engine. Run scripts/engine first.\n\n${stderr}`);
}
