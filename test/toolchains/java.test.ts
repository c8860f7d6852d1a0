import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { initGit } from '../support/git';
import { debianArtifact, debianRepository, distribution, mavenRepository } from '../support/java';
import { INSTALLS, ran } from '../support/node-project';
import { project } from '../support/project';
import { serve } from '../support/registries';
import { serveTls, trusting } from '../support/tls-server';

// Each test builds an image, and starts a JVM a dozen times.
vi.setConfig({ testTimeout: 900_000 });

const SOURCES = {
  '.gitignore': 'target\nbuild\n.gradle\n',
  'core/src/main/java/Core.java':
    'public class Core { static String java() { return "Java " + System.getProperty("java.specification.version"); } }',
  'app/src/test/java/AppTest.java':
    'public class AppTest { @org.junit.Test public void runs() { System.out.println("tested on " + Core.java()); } }',
};
const NO_INSTALL = { stderr: expect.not.stringContaining(INSTALLS) };
const WHOLE = { status: 0, stderr: expect.not.stringContaining('warning') };

const coordinates = (group, artifact, version) =>
  `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
const pom = (text) => `<project><modelVersion>4.0.0</modelVersion>${text}</project>`;

/** Two modules, with the plugins at the versions that Debian has. */
function mavenFiles() {
  const plugins = ['dependency', 'compiler', 'resources', 'surefire', 'jar', 'install', 'clean'].map((name) => {
    const versions = readdirSync(join(debianRepository(), `org/apache/maven/plugins/maven-${name}-plugin`));
    const version = versions.sort(new Intl.Collator('en', { numeric: true }).compare).at(-1);
    return `<plugin>${coordinates('org.apache.maven.plugins', `maven-${name}-plugin`, version)}</plugin>`;
  });
  const parent = `<parent>${coordinates('ours', 'all', 1)}</parent>`;
  return {
    ...SOURCES,
    'pom.xml': pom(`${coordinates('ours', 'all', 1)}<packaging>pom</packaging>
      <modules><module>core</module><module>app</module></modules>
      <properties><maven.compiler.release>11</maven.compiler.release></properties>
      <build><pluginManagement><plugins>${plugins.join('')}</plugins></pluginManagement></build>`),
    'core/pom.xml': pom(`${parent}<artifactId>core</artifactId>`),
    'app/pom.xml': pom(`${parent}<artifactId>app</artifactId><dependencies>
      <dependency>${coordinates('ours', 'core', 1)}</dependency>
      <dependency>${coordinates('junit', 'junit', '4.x')}<scope>test</scope></dependency></dependencies>`),
  };
}

const mirrorAt = (address) => `<settings>
  <servers><server><id>ours</id><username>me</username><password>hunter2</password></server></servers>
  <mirrors><mirror><id>ours</id><mirrorOf>*</mirrorOf><url>${address}</url></mirror></mirrors></settings>`;

test("Maven fetches a build of two modules once, from the user's mirror, behind the user's own authority", async () => {
  const mirror = await serveTls('localhost', ({ url }, response) => {
    const body = debianArtifact(url);
    response.writeHead(body ? 200 : 404).end(body);
  });
  const app = project({ ...mavenFiles(), '~/.m2/settings.xml': mirrorAt(mirror.address) });
  const [git, env] = [initGit(app), trusting(app, mirror)];
  const run = (command) => app.run(command, { env });
  const settings = await run(['exec', 'sh', '-c', 'cat ~/.m2/settings.xml']);
  expect(settings).toMatchObject({ ...WHOLE, stdout: expect.stringContaining(mirror.address) });
  expect(settings.stdout).not.toContain('hunter2');
  expect(await run('run test --sandbox --network none')).toMatchObject({ ...ran('tested on Java 21'), ...NO_INSTALL });
  expect(await run('exec --isolated true')).toMatchObject(WHOLE);
  expect(await run('run test --isolated --network none')).toMatchObject(ran('tested on Java 21'));
  expect(git('status', '--short')).toBe('');
});

test("`mvn` is the wrapper's, on the pinned JDK, and reaches the mirror through the user's proxy", async () => {
  const { archive } = distribution('maven=3.9.6', 'opt/maven', 'apache-maven-3.9.6');
  const path = '/org/apache/maven/apache-maven/3.9.6/apache-maven-3.9.6-bin.zip';
  const proxy = await serve((url) => (url.endsWith(path) ? archive : debianArtifact(new URL(url).pathname)));
  const app = project({
    ...mavenFiles(),
    '.sdkmanrc': 'java=17.0.9-tem\n',
    '.mvn/wrapper/maven-wrapper.properties': `distributionUrl=http://origin.test${path}\n`,
    // No package has Apache's script. This one heeds the same two variables.
    mvnw: `#!/bin/sh
      dist=$MAVEN_USER_HOME/wrapper
      [ -d $dist ] || { curl -fsSo /tmp/maven.zip $MVNW_REPOURL${path} && unzip -q /tmp/maven.zip -d $dist; }
      exec $dist/*/bin/mvn "$@"`,
    '~/.m2/settings.xml': mirrorAt('http://mirror.test/'),
  });
  expect(await app.run('exec --no-install true')).toMatchObject({ status: 0 });
  const env = { http_proxy: proxy.address };
  expect(await app.run('exec mvn --version', { env })).toMatchObject({ ...WHOLE, ...ran('Apache Maven 3.9.6') });
  expect(await app.run('run test --sandbox --network none', { env })).toMatchObject(ran('tested on Java 17'));
  expect(proxy.requests.filter((url) => !url.startsWith('http://mirror.test/'))).toEqual([]);
});

test('with the mirror out of reach, a task still runs, and the next run installs', async () => {
  const mirror = await mavenRepository();
  const app = project({ ...mavenFiles(), '~/.m2/settings.xml': mirrorAt(mirror.address) });
  expect(await app.run('exec --network none mvn --version')).toMatchObject({
    ...ran('Apache Maven'),
    stderr: expect.stringContaining('going on without them'),
  });
  expect(await app.run('exec test -d /deps/maven/repository/junit')).toMatchObject(WHOLE);
});

const gradleFiles = (repository, more = '') => ({
  ...SOURCES,
  'settings.gradle': 'include "core", "app"',
  'core/build.gradle': `plugins { id "java-library" }\n${more}`,
  'app/build.gradle': `plugins { id "java" }
    repositories { maven { url = "${repository}"; allowInsecureProtocol = true } }
    dependencies { implementation project(":core"); testImplementation "junit:junit:4.x" }
    test.testLogging.showStandardStreams = true\n${more}`,
});

test("Gradle with no wrapper fetches once, from the user's mirror and with only the task's network", async () => {
  const [mirror, origin] = [await mavenRepository(), await serve(() => undefined)];
  const app = project({
    ...gradleFiles(origin.address),
    '~/.gradle/init.d/ours.gradle': `allprojects { repositories { maven {
      credentials { username "me"; password "hunter2" }
      url "${mirror.address}" } } }`,
  });
  const git = initGit(app);
  expect(await app.run('exec --network none true')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('left for the task to fetch'),
  });
  expect(mirror.requests).toEqual([]);
  expect(
    await app.run(['exec', '--reinstall', 'sh', '-c', '! grep -r hunter2 ~/.gradle /deps/gradle/init.d']),
  ).toMatchObject(WHOLE);
  expect(await app.run('run test --sandbox --network none')).toMatchObject({
    ...ran('tested on Java 21'),
    ...NO_INSTALL,
  });
  expect(await app.run('exec --isolated true')).toMatchObject(WHOLE);
  expect(await app.run('run test --isolated --network none')).toMatchObject(ran('tested on Java 21'));
  expect(git('status', '--short')).toBe('');
});

test("Gradle's wrapper is kept, also for a build that reads the project's files and wants an older JDK", async () => {
  const { archive } = distribution('gradle=9.3.1', 'share/gradle-9.3.1', 'gradle-9.3.1');
  const mirror = await mavenRepository({ '/gradle-9.3.1-bin.zip': archive });
  const app = project({
    ...gradleFiles(mirror.address),
    '~/.gradle/init.gradle': `allprojects { repositories { maven { url "${mirror.address}" } } }`,
  });
  const wrap = `gradle wrapper --no-daemon --gradle-distribution-url ${mirror.address}/gradle-9.3.1-bin.zip`;
  expect(await app.run(`exec --no-install ${wrap}`)).toMatchObject({ status: 0 });
  const more =
    'version = rootProject.file("VERSION").text\njava.toolchain.languageVersion = JavaLanguageVersion.of(11)';
  for (const [file, text] of Object.entries({ ...gradleFiles(mirror.address, more), VERSION: '1' }))
    app.write(file, text);
  const git = initGit(app);
  expect(await app.run('exec true')).toMatchObject(WHOLE);
  expect(await app.run('exec --network none ./gradlew --version')).toMatchObject({
    ...ran('Gradle 9.3.1'),
    ...NO_INSTALL,
  });
  expect(await app.run('run test --sandbox --network none')).toMatchObject({
    ...ran('tested on Java 11'),
    ...NO_INSTALL,
  });
  expect(git('status', '--short')).toBe('');
});
