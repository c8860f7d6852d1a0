// After any edits, runs and kills, a task sees what a clean install gives. npm on the host says what that is.
import { expect, test } from 'vitest';
import { containersGone } from '../support/engine';
import { nodeProject, packageJson } from '../support/node-project';
import { generator } from '../support/random';
import { npmRegistry } from '../support/registries';

// To try another seed, or more rounds: SEED=1 ROUNDS=60
const { SEED = 7, ROUNDS = 8 } = process.env;

const releases = (name, more) => ['1.0.0', '2.0.0'].map((version) => ({ name, version, ...more?.(version) }));
const PACKAGES = [
  ...releases('a'),
  ...releases('b', (version) => ({ dependencies: { a: version } })),
  ...releases('built', (version) => ({
    scripts: { postinstall: `(echo ${version}; cat "$INIT_CWD/setting") >made` },
    files: { 'index.js': '' },
  })),
];
const SCRIPTS = [
  undefined,
  'mkdir -p generated && cat schema >generated/code',
  'mkdir -p generated && cat models/* >generated/models',
  'mkdir -p generated && (cat optional || ls node_modules) >generated/code 2>/dev/null',
  'cat schema setting >node_modules/.made',
];
/** Prints each installed or generated file. Managers' own notes differ from one install to the next. */
const SHOW = `find node_modules generated -type f ! -name '.runner-*' ! -name .package-lock.json 2>/dev/null | LC_ALL=C sort | xargs -r grep -H ''; true`;

test(
  'after random edits, runs and kills, a task sees what a clean install gives',
  async () => {
    const random = generator(Number(SEED));
    const pick = (list) => list[Math.floor(random() * list.length)];
    const word = () => `${Math.floor(random() * 1000)}\n`;
    const files = { schema: word(), setting: word(), 'models/0': word() };
    const app = await nodeProject(await npmRegistry(...PACKAGES), { dependencies: { a: '1.0.0' } }, files);
    const onHost = async (script) => {
      const { status, stdout, stderr } = await app.shell(`set -e; ${script}`, {
        env: { npm_config_registry: undefined },
      });
      expect(status, stderr).toBe(0);
      return stdout;
    };
    function editManifest(edit) {
      const manifest = { dependencies: {}, ...JSON.parse(app.read('package.json')) };
      app.write('package.json', packageJson({ ...manifest, ...edit(manifest) }));
      return onHost('npm install --package-lock-only --ignore-scripts --no-audit');
    }
    const [name, version] = [() => pick(['a', 'b', 'built']), () => pick(['1.0.0', '2.0.0'])];
    const edits = {
      dependency: () =>
        editManifest(({ dependencies }) => ({
          dependencies: { ...dependencies, [name()]: pick([version(), version(), undefined]) },
        })),
      upgrade: () =>
        editManifest(({ dependencies }) => ({
          dependencies: { ...dependencies, a: dependencies.a === '1.0.0' ? '2.0.0' : '1.0.0' },
        })),
      script: () => editManifest(() => ({ scripts: { postinstall: pick(SCRIPTS) } })),
      version: () => editManifest(() => ({ version: `1.${word().trim()}.0` })),
      input: () => app.write(pick(['schema', 'setting', 'optional', 'models/0', 'models/1']), word()),
      removal: () => onHost(`rm -rf ${pick(['optional', 'models/1', 'generated'])}`),
      add: () => app.run(`exec npm install --save-exact ${name()}@${version()}`),
      remove: () => app.run(`exec npm uninstall ${name()}`),
      async kill() {
        await pick([edits.dependency, edits.script])();
        const { child, ended } = app.start('exec true');
        setTimeout(() => child.kill('SIGKILL'), random() * 4_000);
        await ended;
        await containersGone(app.root, { running: true });
      },
    };

    const done = [];
    for (let round = 0; round < Number(ROUNDS); round++) {
      for (const kind of [1, 2].map(() => pick([...Object.keys(edits), 'script', 'input']))) {
        done.push(kind);
        await edits[kind]();
      }
      const flag = pick(['--sandbox', '--sandbox', '--sandbox', '--review', '--isolated']);
      done.push(flag);
      const clean = await onHost(`git add --all; rm -rf ../clean; git checkout-index --all --prefix=../clean/
        cd ../clean; npm ci --no-audit >&2; ${SHOW}`);
      const { status, stdout, stderr } = await app.run(['exec', flag, 'sh', '-c', SHOW]);
      expect({ status, stdout }, `seed ${SEED}: ${done.join(' ')}\n${stderr}`).toEqual({ status: 0, stdout: clean });
    }
    console.log(`seed ${SEED}: ${done.join(' ')}`);
  },
  Math.max(360, ROUNDS * 40) * 1000,
);
