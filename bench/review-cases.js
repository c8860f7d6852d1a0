// The cases for `--review` of a large project, against copying it into a container by hand.
import { randomBytes } from 'node:crypto';
import { PEAK, peakOf, project, watchingMemory } from './harness.js';

function largeProject() {
  const app = project({
    'fledge.toml': 'tasks = { noop = "true", edit = "echo >files/0/0" }',
    'runner.toml': 'defaults = { packages = [], sandbox = true }',
    ...PEAK,
  });
  app.output('RUNNER_SPARE=0 "$RUNNER" run noop');
  const { Image } = JSON.parse(app.output('"$RUNNER" explain noop --json')).container;
  for (let n = 0; n < 10_000; n++) app.write(`files/${n % 100}/${n}`, randomBytes(10_000));
  const byHand = `id=$(docker create -v /copy ${Image} true); tar -c . | docker cp - $id:/copy; docker start -a $id; docker rm -v $id`;
  return {
    app,
    contenders: { runner: watchingMemory('run edit --review'), 'tar and docker cp': byHand },
    extras: () => peakOf(app),
  };
}

export const REVIEW_CASES = {
  review: { title: '`--review` of 10,000 files, 100 MB, one changed', target: 0.4, rounds: 5, setUp: largeProject },
  'review-first': {
    title: 'the same with no snapshot yet',
    target: 1.2,
    rounds: 5,
    setUp() {
      const setting = largeProject();
      return { ...setting, before: setting.app.removeVolumes };
    },
  },
};
