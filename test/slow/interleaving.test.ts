import { test } from 'vitest';
import { interleave } from '../support/interleaving';

// To try another seed, more operations or another build: SEED=1 OPERATIONS=500 CLI=…/bin/run.js
const { SEED = 20_261, OPERATIONS = 120, CLI } = process.env;

test(
  'random starts, stops, kills and `changes` commands lose no file and no commit',
  async () => console.log(`seed ${SEED}:`, await interleave(Number(SEED), Number(OPERATIONS), CLI)),
  Math.max(360, OPERATIONS * 3) * 1000,
);
