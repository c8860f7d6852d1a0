import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { MANAGERS } from '../../../../src/ecosystems/index';
import { detected } from '../../../support/detection';

const pom = (text = '') => ({ 'pom.xml': `<?xml version="1.0"?>\n<project xmlns="a">${text}</project>` });
const property = (name, value) => `<properties><${name}>${value}</${name}></properties>`;
const plugin = (text) => `<build><plugins><plugin><configuration>${text}</configuration></plugin></plugins></build>`;
const enforcing = (range) =>
  plugin(`<rules><requireJavaVersion><version>${range}</version></requireJavaVersion></rules>`);
const wrapper = (version) => ({
  mvnw: '',
  '.mvn/wrapper/maven-wrapper.properties': `distributionUrl=https\\://a.test/apache-maven-${version}-bin.zip\r\n`,
});

test.each([
  [pom(), undefined],
  [pom(property('java.version', '1.8')), undefined],
  [pom(property('maven.compiler.release', 25)), 'jdk@25'],
  [pom(`<!-- ${property('java.version', 25)} -->`), undefined],
  [pom(property('ours', 24) + plugin('<release>${ours}</release>')), 'jdk@24'],
  [pom(property('java.version', 99)), 'jdk@>=25'],
  [pom(enforcing('[17,18)')), 'jdk@17'],
  [pom(enforcing('[1.8,1.9)')), 'jdk@8'],
  [pom(enforcing('[11,17)')), 'jdk@11'],
  [pom(enforcing('[17,22)')), undefined],
  [pom(enforcing('[22,)')), 'jdk@22'],
  [{ ...pom(), '.java-version': '\ufeff1.8\r\n' }, 'jdk@8'],
  [{ ...pom(), '.java-version': 'temurin64-17.0.5' }, 'jdk@17'],
  [{ ...pom(), '.java-version': '15' }, 'jdk@17'],
  [{ ...pom(), '.sdkmanrc': '# java=8\njava=22.3.r17-grl' }, 'jdk@17'],
  [{ ...pom(), '.sdkmanrc': 'java=17.0.9-tem', '.tool-versions': 'java corretto-11.0.2+9' }, 'jdk@11'],
  [{ ...pom(property('java.version', 17)), '.java-version': '11' }, 'jdk@17'],
  [
    { ...pom('<modules><module>a</module></modules>'), 'a/pom.xml': pom(property('java.version', 25))['pom.xml'] },
    'jdk@25',
  ],
  [{ 'pom.xml': Buffer.from(`\ufeff${pom(property('java.version', 25))['pom.xml']}`, 'utf16le') }, 'jdk@25'],
  [{ 'pom.xml': Buffer.from(pom(`<name>é</name>${property('java.version', 25)}`)['pom.xml'], 'latin1') }, 'jdk@25'],
  [{ 'pom.xml': '<project></a></b></c><!--' }, undefined],
])('%#: the JDK', (files, name) => {
  expect(detected(files).packages).toEqual(['maven', ...(name ? [name] : []), 'git', 'small-tools']);
});

test('an older lock keeps the usual JDK, and gets no install', () => {
  const files = { ...pom(), '.java-version': '17', 'runner.lock': 'version = 2' };
  expect(detected(files)).toMatchObject({ packages: ['maven', 'git'], installations: [] });
});

test("a module's install has the POMs and settings of the whole build", () => {
  const files = {
    'a/pom.xml': '<project><parent/></project>',
    ...pom(
      '<modules><module>a</module></modules><profiles><profile><modules><module>b/pom.xml</module></modules></profile></profiles>',
    ),
    'b/pom.xml': '<project/>',
    '.mvn/maven.config': '',
    'other/pom.xml': '',
  };
  const { installations, root } = detected(files, { cwd: 'a' });
  expect(installations[0].workspace).toBe(root);
  expect(installations[0].manifests.map((path) => relative(root, path))).toEqual(Object.keys(files).slice(0, 4));
});

test.each([
  [{}, undefined, 'maven.repo.local.tail'],
  [wrapper('3.9.12'), '3.9.12', 'maven.repo.local.tail'],
  [wrapper('3.8.4'), '3.8.4', 'maven.repo.local'],
  [wrapper('3.5.0'), undefined, 'maven.repo.local.tail'],
])('with %j, `mvn` is at %s and reads the install as %s', (files, version, name) => {
  const [installation] = detected({ ...pom(), ...files }).installations;
  const { variables } = MANAGERS.find((each) => each.name === 'maven');
  expect(installation.details.wrapper).toBe(version);
  expect(variables({ installation, ofPackages: { MAVEN_OPTS: '-Da' } }).MAVEN_OPTS).toBe(
    `-Da -D${name}=/deps/maven/repository`,
  );
});
