import { expect, test } from 'vitest';
import { fullQuotaIn } from '../../../../src/engine/kubernetes/quota';

test.each([
  ['pods=1', 'pods=2', true],
  ['requests.memory=512Mi', 'requests.memory=1Gi', true],
  ['requests.memory=2Gi', 'requests.memory=1Gi', false],
  ['requests.cpu=1500m', 'requests.cpu=1', false],
  // The run's owner takes the only place.
  ['count/jobs.batch=1', 'count/jobs.batch=1', false],
])('whether %s is worth waiting for under %s: %s', (requested, limit, isWorth) => {
  const refusal = `exceeded quota: team, requested: ${requested}, used: ${limit}, limited: ${limit}`;
  expect(fullQuotaIn(refusal) !== undefined).toBe(isWorth);
});
