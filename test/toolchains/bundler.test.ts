import { expect, test } from 'vitest';
import { initGit } from '../support/git';
import { INSTALLS, ran } from '../support/node-project';
import { project } from '../support/project';
import { gemRegistry, serve } from '../support/registries';

const NATIVE = {
  name: 'native',
  files: {
    'ext/extconf.rb': 'require "mkmf"\nhave_header("yaml.h") or abort\ncreate_makefile("native")',
    'ext/native.c': '#include <ruby.h>\nvoid Init_native(void) { rb_define_global_const("NATIVE", INT2FIX(42)); }',
    'bin/answer': '#!/usr/bin/env ruby\nrequire "native"\nputs "#{NATIVE} on #{RUBY_VERSION}"',
  },
};

/** Nothing listens at the source, so only the user's mirror can serve it. */
const SOURCE = 'http://127.0.0.1:9';
const GEMFILE = `source "${SOURCE}"\ngem "native"\n`;
const lockFor = (platform) =>
  `GEM\n  remote: ${SOURCE}/\n  specs:\n    native (1.0.0)\n\nPLATFORMS\n  ${platform}\n\nDEPENDENCIES\n  native\n`;
const ANSWER = 'exec bundle exec answer';

async function rubyProject(files) {
  const registry = await gemRegistry(NATIVE);
  const app = project({
    Gemfile: GEMFILE,
    'Gemfile.lock': lockFor('ruby'),
    '.gitignore': '/vendor/bundle\n/.bundle',
    '~/.bundle/config': `---\nBUNDLE_MIRROR__HTTP://127__0__0__1:9/: "${registry.address}"\n`,
    ...files,
  });
  return { ...app, registry, git: initGit(app) };
}

test.each([
  ['3.4.7', '42 on 3.4.7'],
  ['3.3.1', '42 on 3.3.'],
  ['3.2.1', '42 on 3.2.'],
])(
  "a project that demands Ruby %s compiles a gem from the user's mirror, once",
  async (version, printed) => {
    const app = await rubyProject({
      '.ruby-version': version,
      Gemfile: `${GEMFILE}ruby "${version}"\n`,
      'Gemfile.lock': `${lockFor('ruby')}\nRUBY VERSION\n   ruby ${version}p1\n`,
    });
    const first = await app.run('exec answer');
    expect(first).toMatchObject({ ...ran(printed), stderr: expect.stringContaining(INSTALLS) });
    const requests = app.registry.requests.length;
    expect(app.git('status', '--short', '--ignored')).toBe('');
    expect(await app.run('exec --review --network none answer')).toMatchObject(ran(printed));
    expect(await app.run(ANSWER)).toMatchObject({ ...ran(printed), stderr: '' });
    const child = ['exec', 'bundle', 'exec', 'sh', '-c', 'ruby -rnative -e "p NATIVE"'];
    expect(await app.run(child)).toMatchObject(ran('42'));
    expect(app.registry.requests).toHaveLength(requests);
  },
  900_000,
);

test('another line of Ruby than the Gemfile demands is still refused', async () => {
  const app = await rubyProject({ '.ruby-version': '3.3', Gemfile: `${GEMFILE}ruby "3.2.1"\n` });
  expect(await app.run(ANSWER)).toMatchObject({ stdout: '', stderr: expect.stringContaining('specified 3.2.1') });
});

test("the gems are where the project's settings look for them, and the host's stay", async () => {
  const app = await rubyProject({ '.bundle/config': 'BUNDLE_PATH: "vendor/bundle"\n', 'vendor/bundle/mine': '' });
  expect(await app.run(ANSWER)).toMatchObject(ran('42'));
  expect([app.has('vendor/bundle/mine'), app.has('vendor/bundle/ruby')]).toEqual([true, false]);
});

test('a library with no lock file is installed beside its gemspec', async () => {
  const gemspec =
    'Gem::Specification.new("own", "1") { _1.summary = "s"; _1.author = "a"; _1.add_dependency "native" }';
  const app = await rubyProject({ Gemfile: `source "${SOURCE}"\ngemspec\n`, 'own.gemspec': gemspec });
  app.git('rm', 'Gemfile.lock');
  expect(await app.run('exec --isolated bundle exec answer')).toMatchObject(ran('42'));
});

test('a lock file from a Mac will do, and one that is out of date is named', async () => {
  const app = await rubyProject({ 'Gemfile.lock': lockFor('arm64-darwin-23') });
  expect(await app.run(ANSWER)).toMatchObject({ ...ran('42'), stderr: expect.stringContaining('lacks the platform') });
  app.write('Gemfile', `${GEMFILE}gem "other"\n`);
  expect(await app.run('exec echo went on')).toMatchObject({
    ...ran('went on'),
    stderr: expect.stringContaining('Gemfile.lock: it is out of date'),
  });
});

test("a Gemfile has only the task's network", async () => {
  const server = await serve(() => 'reached');
  const request = `require "net/http"\nputs((Net::HTTP.get(URI("${server.address}")) rescue "kept in"))\nabort\n`;
  const app = await rubyProject({ Gemfile: request, '~/.bundle/config': `BUNDLE_MIRROR__ALL: "${server.address}"` });
  expect(await app.run('exec --network none true')).toMatchObject({ stderr: expect.stringContaining('kept in') });
  expect(server.requests).toEqual([]);
  expect(await app.run('exec true')).toMatchObject({ stderr: expect.stringContaining('reached') });
});

test('a task that installs by itself still can, and its gems serve when the registry has gone', async () => {
  const app = await rubyProject();
  expect(await app.run('exec bundle install')).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining(INSTALLS),
  });
  app.write('~/.bundle/config', '');
  expect(await app.run(ANSWER)).toMatchObject({ ...ran('42'), stderr: expect.stringContaining('cannot be reached') });
  app.write('runner.toml', 'defaults.install = true');
  expect(await app.run(ANSWER)).toMatchObject({ status: 125, stdout: '' });
});
