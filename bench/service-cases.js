// The cases for a Compose file's services: PostgreSQL and Redis, whose data is there already.
import { setTimeout as delay } from 'node:timers/promises';
import { postgresOn, redisOn } from '../test/support/database-images.js';
import { project } from './harness.js';

const COMPOSE = '../tools/bin/docker-compose --progress quiet --project-name runner-bench';

async function application() {
  const app = project({ 'fledge.toml': 'tasks.noop = "true"' });
  function imageWith(...packages) {
    app.write('runner.toml', `defaults = { packages = ${JSON.stringify(packages)}, sandbox = true, compose = true }`);
    return JSON.parse(app.output('"$RUNNER" image build --json')).images[0].id;
  }
  const [postgres, redis] = [await postgresOn(imageWith('postgres')), await redisOn(imageWith('redis'))];
  const image = imageWith();
  // Compose would wait a whole interval before its first check, so it is given one far shorter than files have.
  const check = (test) => `healthcheck: { test: "${test}", interval: 100ms, retries: 300 }`;
  app.write(
    'compose.yaml',
    `services:
  db: { image: "${postgres}", environment: [POSTGRES_PASSWORD=x], ports: ["127.0.0.1:25432:5432"], ${check('pg_isready -h 127.0.0.1')} }
  cache: { image: "${redis}", ports: ["127.0.0.1:26379:6379"], ${check('redis-cli ping')} }`,
  );
  app.output('"$RUNNER" trust');
  return { app, image };
}

function whileUp(title, variables) {
  return {
    title,
    rounds: 21,
    async setUp() {
      const { app } = await application();
      app.output('"$RUNNER" services start');
      const run = `${variables} "$RUNNER" run noop`;
      return {
        app,
        contenders: { runner: run, '`--no-services`': `${run} --no-services` },
        // The engine has to finish with the last run's container and spare.
        before: () => delay(1_500),
        tearDown: () => app.run('"$RUNNER" services stop'),
      };
    },
  };
}

export const SERVICE_CASES = {
  'services-up': whileUp('no-op with services up, from a spare', ''),
  'services-up-fresh': whileUp('no-op with services up, with no spare', 'RUNNER_SPARE=0'),
  'services-stopped': {
    title: 'no-op with services stopped',
    target: 1,
    async setUp() {
      const { app, image } = await application();
      app.output(
        'micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$PWD/../tools" docker-compose',
      );
      const dockerRun = `docker run --rm --init --network runner-bench_default -v "$PWD:$PWD" -w "$PWD" ${image} true`;
      return {
        app,
        contenders: {
          runner: '"$RUNNER" run noop',
          '`compose up --wait` and `docker run`': `${COMPOSE} up --wait; ${dockerRun}`,
        },
        // Compose's containers are only stopped, which spares it their creation.
        before: () => app.run(`${COMPOSE} stop`).then(app.settle),
        tearDown: () => app.run(`${COMPOSE} down --volumes`),
      };
    },
  },
};
