import { expect, test } from 'vitest';
import { fledge, project } from '../support/project';

test('a failed task points to Compose files that have other names', async () => {
  const app = project({
    'package.json': '{ "scripts": { "dev": "false" } }',
    'docker-compose.dev.yml': 'services: {}',
    'runner.toml': 'defaults.install = false',
  });
  expect((await app.run('run dev --sandbox')).stderr).toContain('`compose = "docker-compose.dev.yml"`');
});

test('a failed task points to a .env.example that has not been copied', async () => {
  const app = fledge('[tasks]\nbad = "false"\ngood = "true"', { '.env.example': '' });
  const isHinted = async (task) => (await app.run(['run', task])).stderr.includes('a .env.example but no .env');
  expect([await isHinted('bad'), await isHinted('good')]).toEqual([true, false]);
  app.write('.env', '');
  expect(await isHinted('bad')).toBe(false);
});
