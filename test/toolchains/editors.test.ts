import { expect, test } from 'vitest';
import { COMPILER_OPTIONS, loadEach, typedPackage, typeErrors } from '../support/host-types';
import { nodeProject } from '../support/node-project';
import { project } from '../support/project';
import { npmRegistry, pythonIndex } from '../support/registries';

test.each(['npm', 'pnpm', 'yarn', 'berry', 'bun'])(
  "%s's workspace gets types, and then a real install",
  async (manager) => {
    const outer = { ...typedPackage('outer'), dependencies: { inner: '*' } };
    outer.files['lib/main.d.ts'] = "export { name } from 'inner';";
    const registry = await npmRegistry(outer, typedPackage('inner'));
    const dependencies = { outer: '1.0.0', lib: /pnpm|berry|bun/.test(manager) ? 'workspace:*' : '*' };
    const files = {
      'web/package.json': JSON.stringify({ name: 'web', version: '1.0.0', dependencies }),
      'web/tsconfig.json': JSON.stringify({ compilerOptions: COMPILER_OPTIONS }),
      'web/a.ts': "import { name } from 'outer'; import { own } from 'lib'; name.length + own;",
      'lib/package.json': JSON.stringify({ name: 'lib', version: '1.0.0' }),
      'lib/index.d.ts': 'export const own: number;',
      ...(manager === 'pnpm' && { 'pnpm-workspace.yaml': 'packages: [web, lib]' }),
      ...(manager === 'berry' && { '.yarnrc.yml': 'nodeLinker: node-modules' }),
    };
    const app = await nodeProject(registry, { private: true, workspaces: ['web', 'lib'] }, files, manager);
    expect(await app.json('types --json')).toMatchObject({ packages: 2 });
    expect([typeErrors(app.path('web')), loadEach(app.path('web'), ['outer'])]).toEqual(['', '']);

    // With no install of runner's, the manager works on the host's own folders.
    const program = manager === 'berry' ? 'yarn' : manager;
    expect(await app.run(`exec --no-install ${program} install`)).toMatchObject({ status: 0 });
    expect(loadEach(app.path('web'), ['outer'])).toBe('required outer\nimported outer\n');
    expect(
      (await app.shell('grep -Rs "runner types" --include=package.json node_modules/[!.]* web/node_modules')).stdout,
    ).toBe('');
    expect(await app.json('types --json')).toMatchObject({ status: 'installed' });
  },
);

test("Python's language server, started as the manual says, knows the sandbox's packages", async () => {
  const index = await pythonIndex({ name: 'library', files: { 'library.py': 'def answer() -> int: ...\n' } });
  const source = 'import library\nimport missing\ntext: str = library.answer()\n';
  const app = project({ 'requirements.txt': 'library\n', 'a.py': source });
  const env = { PIP_INDEX_URL: `${index.address}/simple` };
  const server = app.start('exec --no-services -p conda:ty -- ty server', { env });
  function send(message) {
    const body = JSON.stringify({ jsonrpc: '2.0', ...message });
    server.child.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  }
  const workspaceFolders = [{ uri: `file://${app.root}`, name: 'app' }];
  send({ id: 1, method: 'initialize', params: { processId: process.pid, workspaceFolders, capabilities: {} } });
  await server.waitFor(/"capabilities"/);
  send({ method: 'initialized', params: {} });
  const textDocument = { uri: `file://${app.path('a.py')}`, languageId: 'python', version: 1, text: source };
  send({ method: 'textDocument/didOpen', params: { textDocument } });
  await server.waitFor(/invalid-assignment/);
  server.child.stdin.end();
  const { stdout } = await server.ended;
  expect(stdout).toMatch(/^Content-Length/);
  expect([...new Set(stdout.match(/imported module `\w+`/g))]).toEqual(['imported module `missing`']);
});
