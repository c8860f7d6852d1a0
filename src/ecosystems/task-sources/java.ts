// What Maven's and Gradle's projects get beyond the tasks of their kinds.

import { quote } from '../../system/shell-quoting.js';
import type { Commands } from '../ecosystem.js';
import type { Folder } from '../folder.js';
import { BUILD_FILES, codeIn, gradleCommand, gradleTasks, SETTINGS_FILES } from '../java/gradle.js';
import { pomOf } from '../java/maven.js';
import { textsAt } from '../java/xml.js';
import { frameworkTasks, type TaskSource } from './source.js';

/** The plugin, by its id or its usual alias. The id is also the group of Spring Boot's libraries. */
const BOOT_PLUGIN =
  /(?<!group.{0,4})(["']org\.springframework\.boot["']|plugins\.spring\.?[bB]oot\))(?!.*apply\W+false)/;

const appliesBoot = (folder: Folder): boolean => BOOT_PLUGIN.test(codeIn(folder, ...BUILD_FILES));

export const gradle: TaskSource = {
  name: 'gradle',
  files: [...SETTINGS_FILES, ...BUILD_FILES],
  otherFiles: [],
  tasks(folder, file) {
    // Of several applications, the first would keep the others from starting.
    const isBoot = appliesBoot(folder) || folder.entries().filter((name) => appliesBoot(folder.at(name))).length === 1;
    return frameworkTasks(file, {
      ...(!folder.first(...BUILD_FILES) && gradleTasks(folder)),
      ...(isBoot && { dev: `${gradleCommand(folder)} bootRun` }),
    });
  },
};

function isBootModule(folder: Folder): boolean {
  const pom = pomOf(folder);
  const plugins = textsAt(pom, 'build/plugins/plugin/artifactId');
  return plugins.includes('spring-boot-maven-plugin') && !textsAt(pom, 'packaging').includes('pom');
}

function mavenTasks(folder: Folder): Commands {
  if (isBootModule(folder)) return { dev: 'mvn spring-boot:run' };
  const [module, ...others] = textsAt(pomOf(folder), 'modules/module').filter((path) => isBootModule(folder.at(path)));
  if (module === undefined || others.length > 0) return {};
  // The goal would run in every module, and by itself finds the others only once they are installed.
  return { dev: `mvn -pl ${quote(module)} -am -DskipTests install && mvn -pl ${quote(module)} spring-boot:run` };
}

export const maven: TaskSource = {
  name: 'maven',
  files: ['pom.xml'],
  otherFiles: [],
  tasks: (folder, file) => frameworkTasks(file, mavenTasks(folder)),
};
