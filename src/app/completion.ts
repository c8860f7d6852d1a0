import type { Project } from '../model/project.js';
import { agentNames } from '../project/agents.js';
import { loadProject } from '../project/load.js';
import { projectRecords } from './named/find.js';

/** The project whose tasks and lanes a shell offers. Its warnings are not shown, as they would garble the command line. */
export function projectToComplete(): Project {
  return loadProject(process.cwd());
}

export function agentNamesToComplete(): string[] {
  return agentNames(projectToComplete().personal);
}

export function sandboxNamesToComplete(): string[] {
  return projectRecords().map(({ name }) => name);
}
