import { expect, test } from 'vitest';
import { detected } from '../../../support/detection';

const PLUGIN = '<plugins><plugin><artifactId>spring-boot-maven-plugin</artifactId></plugin></plugins>';
const BOOT_POM = `<project><build>${PLUGIN}</build></project>`;
const BOOT_BUILD = 'plugins { id("org.springframework.boot") version "3.4.0" }';
const MODULES = '<project><modules><module>a</module><module>b</module></modules></project>';

test.each([
  [{ 'pom.xml': BOOT_POM }, 'mvn spring-boot:run'],
  [{ 'pom.xml': MODULES, 'b/pom.xml': BOOT_POM }, 'mvn -pl b -am -DskipTests install && mvn -pl b spring-boot:run'],
  [{ 'pom.xml': BOOT_POM, Makefile: 'dev:\n\ttrue' }, 'make dev'],
  [{ 'build.gradle.kts': BOOT_BUILD, gradlew: '#!/bin/sh' }, './gradlew bootRun'],
  [{ 'build.gradle.kts': 'plugins { alias(libs.plugins.spring.boot) }' }, 'gradle bootRun'],
  [{ 'settings.gradle': '', 'app/build.gradle': BOOT_BUILD }, 'gradle bootRun'],
])('in %j, `dev` is %s', (files, command) => {
  expect(detected(files).commandOf('dev')).toBe(command);
});

test.each([
  { 'pom.xml': `<project><build><pluginManagement>${PLUGIN}</pluginManagement></build></project>` },
  { 'pom.xml': MODULES, 'a/pom.xml': BOOT_POM, 'b/pom.xml': BOOT_POM },
  { 'build.gradle': "plugins { id 'org.springframework.boot' version '3' apply false }" },
  { 'build.gradle': "dependencies { api 'org.springframework.boot:spring-boot:3' }" },
  { 'build.gradle': "exclude group: 'org.springframework.boot'" },
])('%j has no `dev`', (files) => {
  expect(() => detected(files).commandOf('dev')).toThrow('no task named');
});

test('the root of a Gradle build needs no build file of its own', () => {
  expect(detected({ 'settings.gradle.kts': '', gradlew: '#!/bin/sh' }).commandOf('test')).toBe('./gradlew test');
});
