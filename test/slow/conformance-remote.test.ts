import { afterAll, beforeAll } from 'vitest';
import { conformanceSuite } from '../conformance/suite';
import { startSecondEngine } from '../support/second-engine';
import { imageOn } from '../support/servers';

let engine;
beforeAll(async () => {
  engine = await startSecondEngine();
  // The first build has its own things to say on standard error.
  imageOn(engine.env);
});
afterAll(() => engine?.stop());

conformanceSuite('--sandbox', { prepare: () => engine.env });
