import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { planWithDependencies } from '../../../../src/dependencies/plan';
import { readPlanInputs } from '../../../../src/sandbox/plan';
import { detected } from '../../../support/detection';

const build = (text = '') => ({ 'build.gradle.kts': text });
const wrapper = (version) => ({
  gradlew: '#!/bin/sh',
  'gradle/wrapper/gradle-wrapper.properties': `distributionUrl=https\\://a.test/gradle-${version}-bin.zip`,
});
const toolchain = (release) => build(`java { toolchain { languageVersion = JavaLanguageVersion.of(${release}) } }`);

test.each([
  [build(), 'jdk gradle@8'],
  [{ 'settings.gradle': '' }, 'jdk gradle@8'],
  [{ 'build.gradle': "dependencies {\n  compile 'a:b:1'\n}" }, 'jdk gradle'],
  [{ ...build(), '.sdkmanrc': 'gradle=7.6.4' }, 'jdk@17 gradle@7'],
  [{ ...build(), ...wrapper('9.2.1'), gradlew: 'gradle/wrapper/gradle-wrapper.jar' }, 'jdk gradle@9'],
  [toolchain(25), 'jdk@25 gradle@9'],
  [{ ...build(), ...wrapper('8.14') }, 'jdk'],
  [{ ...build(), ...wrapper('6.9.4') }, 'jdk@11'],
  [{ ...build('sourceCompatibility = JavaVersion.VERSION_21'), ...wrapper('8.4') }, 'jdk'],
  [{ ...build('sourceCompatibility = JavaVersion.VERSION_1_8'), ...wrapper('8.5') }, 'jdk'],
  [{ ...build('// jvmToolchain(17)\n/* jvmToolchain(11) */'), ...wrapper('8.5') }, 'jdk'],
  [{ ...toolchain(17), ...wrapper('9.0') }, 'jdk@17'],
  [{ ...toolchain(11), ...wrapper('9.0') }, 'jdk conda:openjdk@11'],
  [{ ...toolchain(25), ...wrapper('8.14') }, 'jdk conda:openjdk@25'],
  [{ ...toolchain(17), ...wrapper('9.1'), '.java-version': '25' }, 'jdk@25 conda:openjdk@17'],
  [{ ...toolchain('libs.versions.jdk.get()'), ...wrapper('9.0'), 'gradle/libs.versions.toml': 'jdk = "17"' }, 'jdk@17'],
  [{ ...build(), ...wrapper('9.0'), 'app/build.gradle.kts': 'kotlin { jvmToolchain(17) }' }, 'jdk@17'],
  [{ ...build(), ...wrapper('9.0'), 'gradle/gradle-daemon-jvm.properties': 'toolchainVersion=17' }, 'jdk@17'],
])('%j gives %s', (files, names) => {
  expect(detected(files).packages).toEqual([...names.split(' '), 'git', 'small-tools']);
});

test.each([
  [toolchain(17), ['jdk', 'git']],
  [{ 'settings.gradle': '' }, []],
])('under an older lock, %j keeps %j and gets no install', (files, packages) => {
  expect(detected({ ...files, 'runner.lock': 'version = 2' })).toMatchObject({ packages, installations: [] });
});

test.each([
  [{ gradlew: '#!/bin/sh' }, '.', './gradlew test'],
  [{ gradlew: 'not executable' }, '.', 'sh ./gradlew test'],
  [{}, '.', 'gradle test'],
  [{ gradlew: '#!/bin/sh', 'app/build.gradle': '' }, 'app', '../gradlew test'],
])('with %j, `test` in %s is `%s`', (files, cwd, command) => {
  expect(detected({ ...build(), ...files }, { cwd }).commandOf('test')).toBe(command);
});

test("the install is made from the build's scripts and plugins, and from no source or output", () => {
  const wanted = ['app/build.gradle', 'gradle.properties', 'logic/src/main/java/build/A.java', 'settings.gradle'];
  const others = ['app/src/main/resources/a.properties', 'logic/build/A.class', '.gradle/a.properties', 'README'];
  const files = Object.fromEntries([...wanted, ...others].map((path) => [path, '']));
  const { installations, root } = detected({ ...files, 'settings.gradle': 'includeBuild("logic")' }, { cwd: 'app' });
  expect(installations[0].manifests.map((path) => relative(root, path))).toEqual(wanted);
});

test.each([
  ['', '/deps/gradle'],
  ['defaults.patches.dir."~/.gradle" = "read-write"', undefined],
])("with the settings `%s`, Gradle's home is %s", (settings, home) => {
  const files = { ...build(), gradlew: '#!/bin/sh', 'runner.toml': settings, '~/.gradle/gradle.properties': '' };
  const { environment, caller, root } = detected(files);
  const { baseline } = planWithDependencies(environment, readPlanInputs(root, caller));
  expect(baseline.get('GRADLE_USER_HOME')?.value).toBe(home);
});

test("a plain `gradle` in `packages` stays Debian's", () => {
  const { environment } = detected({ ...build(), 'runner.toml': 'defaults.packages = ["gradle"]' });
  expect(environment.packages.map(({ value }) => value).filter((name) => /gradle|jdk/.test(name))).toEqual([
    'jdk',
    'gradle',
  ]);
});
