import { describe, expect, test } from 'vitest';
import { loadProject } from '../../../src/project/load';
import { project } from '../../support/project';

const json = JSON.stringify;

function tasksIn(files) {
  const { tasks } = loadProject(project({ '.git/HEAD': '', ...files }).root);
  return [...tasks.all(), ...tasks.detected()];
}
const fieldIn = (files, field) => Object.fromEntries(tasksIn(files).map((task) => [task.name, task[field]]));
const commandsIn = (files) => fieldIn(files, 'summary');
const namesIn = (files) => Object.keys(commandsIn(files)).join(' ');

describe('a justfile', () => {
  test.each([
    ['build:\n  make\n@quiet: build\n\techo a: b\n', 'build quiet'],
    ['serve host="a:b" $PORT=`echo a:` *rest: (build "x")\n', 'serve'],
    ['a := "1"\nb:=a\nexport C := "c:"\nset shell := ["sh", "-c"]\nalias t := m::t\nset:\n', 'set'],
    [
      "text := '''\nnot: this\n'''\nmore := \"\nnor: this\"\n# it's a comment: too\nreal:\n  echo it's\nlast:",
      'last real',
    ],
    ['_helper:\n[private]\nhidden:\n[no-cd, private]\n# note\nalso:\n[group("private")]\nshown:', 'shown'],
    ['[unix]\nopen:\n  a\n\n  b: c\n[windows]\nopen:\n  b', 'open'],
    ['long a \\\n  b: other\n', 'long'],
  ])('%j has %s', (justfile, names) => {
    expect(namesIn({ justfile })).toBe(names);
  });

  test('describes a recipe by the comment just above it, or by its attribute', () => {
    const justfile = '# Builds\n[unix]\na:\n# Apart\n\nb:\n# Lost\n[doc("Tests it")]\nc:\nd:';
    expect(fieldIn({ justfile }, 'description')).toEqual({ a: 'Builds', b: undefined, c: 'Tests it', d: undefined });
  });

  test('takes in imports and modules', () => {
    const files = {
      '.justfile': "import 'ci/a.just'\nimport? 'gone.just'\nmod db\nmod web '.parts'",
      'ci/a.just': 'import "b.just"\na:',
      'ci/b.just': 'b:',
      'db/mod.just': 'up:',
      '.parts/justfile': 'dev:',
    };
    expect(commandsIn(files)).toEqual({
      a: 'just a',
      b: 'just b',
      'db::up': 'just db::up',
      'web::dev': 'just web::dev',
    });
  });
});

test('a Taskfile has its tasks and those that it includes, but no internal one and no pattern', () => {
  const files = {
    'Taskfile.yml': `version: '3'
includes:
  docs: ./.docs
  flat: { taskfile: flat.yml, flatten: true, excludes: [left] }
  inner: { taskfile: flat.yml, internal: true }
  remote: '{{.WHERE}}/Taskfile.yml'
tasks:
  short: echo {{.A}}
  it's: { desc: Quoted, cmds: [a] }
  hidden: { internal: true }
  start:*: echo
  --flag: echo`,
    '.docs/Taskfile.yaml': 'tasks: { serve: a }',
    'flat.yml': 'tasks: { kept: a, left: b }',
  };
  expect(commandsIn(files)).toEqual({
    'docs:serve': 'task docs:serve',
    "it's": "task 'it'\\''s'",
    kept: 'task kept',
    short: 'task short',
  });
});

test.each([
  [{ justfile: 'a := "b"' }, /justfile defines no task/],
  [{ justfile: "a:\nimport 'justfile'" }, /justfile is included in a circle/],
  [{ 'Taskfile.yml': 'includes: { a: ., b: . }' }, /Taskfile.yml is included in a circle/],
  [{ 'deno.jsonc': '{ "tasks": { "a" "b" } }' }, /deno.jsonc is not valid JSON: colon expected/],
])('%j is refused with its cause', (files, message) => {
  expect(loadProject(project(files).root).noTasks().message).toMatch(message);
});

test.each([
  [
    { 'mise.toml': 'tasks.a = "x"\ntasks.b = { run = "x", hide = true }', '.config/mise.toml': '[tasks."c:d"]' },
    { a: 'mise run a', 'c:d': 'mise run c:d' },
  ],
  [
    { 'deno.jsonc': '// Ours\n{ "tasks": { "dev": "x", "b": { "command": "x" }, "//": "a note", }, }' },
    { dev: 'deno task dev', b: 'deno task b' },
  ],
  [
    { 'composer.json': json({ scripts: { 'post-install-cmd': 'x', 'post-autoload-dump': [], 'pre-commit': ['x'] } }) },
    { 'pre-commit': 'composer run-script pre-commit' },
  ],
])('%j', (files, commands) => {
  expect(commandsIn(files)).toEqual(commands);
});

test('a name that is taken keeps its command, and the new task is named after its source', () => {
  const files = { 'go.mod': '', justfile: 'test:\ndev:', 'mise.toml': 'tasks = { test = "x", dev = "x" }' };
  expect(commandsIn(files)).toMatchObject({
    test: 'go test ./...',
    dev: 'just dev',
    'just:test': 'just test',
    'mise:test': 'mise run test',
    'mise:dev': 'mise run dev',
  });
});

describe('frameworks', () => {
  const DJANGO = { 'manage.py': 'import django', 'requirements.txt': 'django' };
  const RAILS = { Gemfile: 'gem "rails"', 'config/application.rb': 'class Application < Rails::Application' };

  test("Django's own `test` takes the place of pytest, unless the project is set up for that", () => {
    expect(commandsIn(DJANGO)).toEqual({
      dev: 'python3 manage.py runserver',
      test: 'python3 manage.py test',
      migrate: 'python3 manage.py migrate',
      lint: 'ruff check .',
      fmt: 'ruff format --check .',
    });
    for (const more of [{ 'requirements/dev.txt': 'pytest-django' }, { 'conftest.py': '' }])
      expect(commandsIn({ ...DJANGO, ...more })).toMatchObject({
        test: 'pytest',
        'django:test': 'python3 manage.py test',
      });
    expect(namesIn({ ...DJANGO, 'manage.py': 'import flask' })).toBe('fmt lint test');
  });

  test('a task that the project wrote beats a guess', () => {
    expect(commandsIn({ ...DJANGO, justfile: 'test:\ndev:' })).toMatchObject({
      test: 'just test',
      dev: 'just dev',
      'django:test': 'python3 manage.py test',
      'django:dev': 'python3 manage.py runserver',
    });
    expect(commandsIn({ ...DJANGO, 'package.json': json({ scripts: { test: 'x' } }) }).test).toBe('npm test');
  });

  test('Rails keeps `rake test` unless it has only specs', () => {
    expect(commandsIn(RAILS)).toMatchObject({
      dev: 'bundle exec rails server',
      migrate: 'bundle exec rails db:migrate',
      test: 'bundle exec rake test',
      'rails:test': 'bundle exec rails test',
    });
    const withSpecs = { ...RAILS, Gemfile: 'gem "rspec-rails"', 'spec/a_spec.rb': '', 'bin/dev': '' };
    expect(commandsIn(withSpecs)).toMatchObject({ dev: 'bin/dev', test: 'bundle exec rspec' });
    expect(commandsIn({ ...withSpecs, 'config/application.rb': '' }).test).toBe('bundle exec rake test');
  });

  test("Laravel has its own beside Vite's and Composer's", () => {
    const scripts = json({ scripts: { dev: 'x' } });
    expect(commandsIn({ artisan: '', 'package.json': scripts, 'composer.json': scripts })).toEqual({
      dev: 'npm run dev',
      'composer:dev': 'composer run-script dev',
      'laravel:dev': 'php artisan serve',
      test: 'php artisan test',
      migrate: 'php artisan migrate',
    });
  });
});

test.each([
  [{ justfile: 'a:' }, ['x y']],
  [{ 'deno.json': json({ tasks: { a: '' } }) }, ['x y']],
  [{ 'Taskfile.yml': 'tasks: { a: b }' }, ['--', 'x y']],
  [{ 'mise.toml': 'tasks.a = "b"' }, ['--', 'x y']],
  [{ 'composer.json': json({ scripts: { a: 'b' } }) }, ['--', 'x y']],
])('%j is given arguments as %j', async (files, words) => {
  const [task] = tasksIn(files);
  const wordsFor = async (trailing) => task.run({ named: new Map(), trailing }, { run: ({ argv }) => argv.slice(5) });
  expect([await wordsFor(['x y']), await wordsFor([])]).toEqual([words, []]);
});
