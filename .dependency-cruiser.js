// The import rules of src/, which `npm run lint` checks. docs/architecture.md draws them.

/** Under all other rooms. */
const BASE = ['model', 'git', 'system'];

/** The tables that other rooms loop over. */
const TABLES = ['settings', 'ecosystems'];

/** What one container is made of. */
const CONTAINER = ['image', 'workspace', 'network', 'store', 'engine'];

/** Each room, and the rooms that it may import. */
const ROOMS = {
  commands: ['app', 'settings', 'model', 'system'],
  app: [
    ...['project', 'formats', 'trust', 'run', 'cache', 'report', 'release'],
    ...['host', 'named', 'cluster', 'dependencies', 'services', 'sandbox'],
    ...CONTAINER,
    ...TABLES,
    ...BASE,
  ],
  project: ['formats', ...TABLES, ...BASE],
  formats: ['settings', 'model', 'system'],
  trust: ['formats', ...TABLES, ...BASE],
  run: ['cache', ...TABLES, ...BASE],
  cache: ['settings', ...BASE],
  host: BASE,
  named: ['settings', ...BASE],
  cluster: ['dependencies', 'services', 'sandbox', ...CONTAINER, 'settings', ...BASE],
  dependencies: ['sandbox', ...CONTAINER, ...TABLES, ...BASE],
  services: ['sandbox', ...CONTAINER, 'settings', ...BASE],
  sandbox: [...CONTAINER, ...TABLES, ...BASE],
  image: ['engine', 'ecosystems', ...BASE],
  workspace: ['store', 'engine', ...BASE],
  store: ['engine', ...BASE],
  network: ['engine', 'settings', ...BASE],
  engine: BASE,
  settings: ['model', 'system'],
  ecosystems: BASE,
  report: ['settings', ...BASE],
  release: ['ecosystems', ...BASE],
  git: ['model', 'system'],
  model: ['system'],
  system: [],
};

/** The files of system/ that do no input or output. */
const PURE_SYSTEM = ['errors', 'glob', 'libraries', 'lists', 'paths', 'promises', 'shell-quoting', 'suggest', 'values'];

const inRooms = (rooms) => `^src/(${rooms.join('|')})/`;
const rule = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

export default {
  forbidden: [
    rule('no-cycles', 'No file imports itself by way of others, not even for types.', {}, { circular: true }),
    rule('resolvable', 'An import that cannot be followed escapes these rules.', {}, { couldNotResolve: true }),
    rule(
      'known-rooms',
      'A new folder of src/ needs its line in ROOMS.',
      { path: '^src/.*/', pathNot: inRooms(Object.keys(ROOMS)) },
      {},
    ),
    ...Object.entries(ROOMS).map(([room, allowed]) =>
      rule(
        `${room}-imports`,
        `src/${room} may import ${allowed.join(', ') || 'no other room'}.`,
        { path: inRooms([room]) },
        { path: '^src/', pathNot: inRooms([room, ...allowed]) },
      ),
    ),
    ...['docker', 'kubernetes'].map((engine) =>
      rule(
        `${engine}-behind-engine`,
        'Other rooms use the interfaces in src/engine.',
        { pathNot: `^src/engine/(${engine}/|connect\\.ts)` },
        { path: `^src/engine/${engine}/` },
      ),
    ),
    rule(
      'dockerode-in-docker',
      'Only src/engine/docker knows the Docker API.',
      { pathNot: '^src/engine/docker/' },
      { path: 'node_modules/(@types/)?docker' },
    ),
    rule(
      'oclif-in-commands',
      'Only src/commands knows oclif.',
      { pathNot: '^src/commands/' },
      { path: 'node_modules/@oclif/' },
    ),
    rule(
      'pure-rooms',
      'model and formats do no input or output.',
      { path: inRooms(['model', 'formats']) },
      {
        path: ['^src/system/', '^(fs|net|https?|child_process|os|tty|process)(/|$)'],
        pathNot: `^src/system/(${PURE_SYSTEM.join('|')})\\.ts$`,
        dependencyTypesNot: ['type-only'],
      },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    doNotFollow: { path: 'node_modules' },
    // Scripts and catalogues, which are imported as text.
    exclude: { path: '\\?raw$' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'default'] },
  },
};
