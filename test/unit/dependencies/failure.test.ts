import { expect, test } from 'vitest';
import { warningOrThrow } from '../../../src/dependencies/failure';
import { detected } from '../../support/detection';

test('a failed install of gems is left out of a sandbox, and only a warning in a pod', () => {
  const { environment, installations } = detected({ Gemfile: '' });
  const failure = { installation: installations[0], status: 5, output: '' };
  expect(() => warningOrThrow(environment, failure)).toThrow(expect.objectContaining({ leftOut: installations[0] }));
  expect(warningOrThrow(environment, failure, { hasFixedMounts: true }).message).toContain('going on');
});
