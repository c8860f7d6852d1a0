import { expect, test } from 'vitest';
import { javaRoute } from '../../../../src/ecosystems/java/route';
import { registriesFor } from '../../../../src/sandbox/registries';
import { project } from '../../../support/project';

/** The registries that a sandbox with a JDK gets, in a project with these files. */
function registriesIn(files, variables = {}, secrets = []) {
  const { root, home } = project(files);
  const environment = { root, secrets: new Map(secrets.map((name) => [name, {}])) };
  return registriesFor(environment, { packages: [{ name: 'jdk' }] }, { home, variables });
}

const SETTINGS = {
  '~/.m2/settings.xml': `<settings>
    <servers><server><id>ours</id><username>me</username><password>hunter2</password></server></servers>
    <proxies><proxy><host>proxy.test</host><password>hunter2</password></proxy></proxies>
    <!-- <mirrors><mirror><url>http://old.test</url></mirror></mirrors> -->
    <mirrors><mirror><id>ours</id><mirrorOf>*,!other</mirrorOf><url>http://me:hunter2@\${env.HOST}/a/</url></mirror></mirrors>
    <profiles><profile><id>a</id><properties><url>hunter2</url></properties>
      <repositories><repository><url><![CDATA[https://b.test/?a&b]]></url></repository></repositories></profile></profiles>
  </settings>`,
};

test("Maven gets the user's mirrors and repositories, and no password", () => {
  const { files, local, variables } = registriesIn({ ...SETTINGS, 'pom.xml': '' }, { HOST: 'localhost:8081' });
  expect(files[0].content).toContain('<mirrorOf>*,!other</mirrorOf><url>http://localhost:8081/a/</url>');
  expect(files[0].content).toContain('<repository><url>https://b.test/?a&amp;b</url>');
  expect(files[0].content).not.toMatch(/hunter2|old\.test|<server>/);
  expect(variables).toEqual({ MVNW_REPOURL: 'http://localhost:8081/a' });
  expect(local).toEqual([{ host: 'localhost', port: 8081 }]);
});

test("a server's password that is a secret is given by that secret's name", () => {
  const { files } = registriesIn({ ...SETTINGS, 'pom.xml': '' }, { TOKEN: 'hunter2' }, ['TOKEN']);
  expect(files[0].content).toContain('<id>ours</id><username>me</username><password>${env.TOKEN}</password>');
});

test('a JDK in a project of another kind gets nothing', () => {
  expect(registriesIn({ ...SETTINGS, 'package.json': '{}' })).toMatchObject({ files: [], routes: [] });
});

test.each([
  ['maven { url "https://me:hunter2@a.test/m" }', ['https://a.test/m']],
  ['maven {\n credentials { password = "hunter2" }\n url = uri("https://a.test/m") }', ['https://a.test/m']],
  ['maven("https://a.test")\nmaven(url = "https://b.test")', ['https://a.test', 'https://b.test']],
  [
    "def OURS = 'https://a.test'\nif (url.startsWith('https://b.test')) remove it\nmaven { url OURS }",
    ['https://a.test'],
  ],
  ['// maven { url "https://a.test" }\nbuildCache { remote { url = "https://b.test" } }', undefined],
  ['maven { url "https://${host}/m" }', undefined],
])('of the init script %j, Gradle gets %j', (text, addresses) => {
  const { files } = registriesIn({ 'settings.gradle': '', '~/.gradle/init.d/a.gradle': text });
  expect(files[0]?.content.split('\n')[0]).toBe(addresses && `def addresses = ${JSON.stringify(addresses)}`);
});

test("the usual variables for proxies become Java's properties", () => {
  expect(javaRoute.variables({})).toEqual({ JAVA_TOOL_OPTIONS: undefined });
  const usual = { https_proxy: 'http://proxy.test:3128/', no_proxy: '.ours.test, db:5432,10.0.0.0/8' };
  expect(javaRoute.variables(usual).JAVA_TOOL_OPTIONS.split(' ')).toEqual([
    '-Dhttps.proxyHost=proxy.test',
    '-Dhttps.proxyPort=3128',
    '-Dhttp.nonProxyHosts=localhost|127.*|[::1]|ours.test|*.ours.test|db|*.db',
    '-Daether.connector.http.useSystemProperties=true',
  ]);
});
