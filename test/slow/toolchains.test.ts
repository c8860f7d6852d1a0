import { expect, test } from 'vitest';
import { minimal, project } from '../support/project';

test('node comes at the version asked for, with npm and npx', async () => {
  const { stdout } = await project().run(['exec', '-p', 'node@24', 'sh', '-c', 'node -v; npm -v; npx -v']);
  expect(stdout).toMatch(/^v24\..*\n11\..*\n11\./);
  expect((await project().run('exec -p node@999 true')).stderr).toContain('there is no version 999 of node');
});

test('a Python project needs no configuration', async () => {
  const app = project({
    'pyproject.toml': '',
    'test_it.py': 'def test_it():\n    assert open("/proc/1/comm").read().endswith("init\\n")\n',
  });
  expect(await app.run('run test --sandbox')).toMatchObject({ status: 0, stdout: expect.stringContaining('1 passed') });
});

test("a stack gives every task its packages, and a `build` task; a Nickel profile's parent counts", async () => {
  const app = minimal(
    `harness = { use = "pip", runtime_packages = [] }\ntasks.t = { profile = "dev", bash = "python -c 'import setuptools'; echo $A $B" }`,
    {
      'profiles/dev/profile.ncl':
        'let { profile, .. } = import "minimal.ncl" in\nprofile { name = "dev", from_profile = "common", env_vars.A = "child", }',
      'profiles/common/profile.ncl': '{ name = "common", env_vars = { A = "parent", B = "parent" } } # the end',
      'profiles/computed/profile.ncl': '{ packages = [] @ ["git"] }',
    },
  );
  expect(await app.run('run t')).toMatchObject({ status: 0, stdout: 'child parent\n' });
  expect((await app.run('run build -n')).stdout).toBe('  $ pip3 install --target ./build .\n');
});
