// What the project's files ask for at one moment, and how much of a recorded view still gives that.
import { relative } from 'node:path';
import { createHash } from 'node:crypto';
import { inheritedNames } from '../model/variables.js';
import { workspaceOf } from '../model/workspace.js';
import { digestOf } from '../system/digest.js';
import { ancestorsOf } from '../system/paths.js';
import type { InstallContext } from './context.js';
import { dueInstallations } from './folders.js';
import { GeneratedFiles } from './generated-files.js';
import { identityOf, projectOf } from './identity.js';
import { projectReader, type Reader } from './project-reader.js';
import { firstChange } from './reads.js';
import { ignoresScripts, ownSteps } from './scripts.js';
import type { Step } from './steps.js';
import { treeRequest, withoutVersion, type TreeRequest } from './tree-request.js';
import { ViewFile, type ScriptsRun, type ViewRecord } from './view-record.js';

export class Wanted {
  readonly project: Reader;
  readonly trees: readonly TreeRequest[];
  readonly ownSteps: readonly Step[];
  readonly key: string;
  /** A digest of the values of the variables that scripts inherit. */
  readonly inherited: string;

  constructor(private readonly context: InstallContext) {
    const { caller, plan, image, inputs } = context;
    const { environment } = plan;
    const due = dueInstallations(environment);
    this.project = projectReader(environment, caller);
    this.trees = due.map((installation) => treeRequest(installation, plan, image, inputs, this.project));
    this.ownSteps = ownSteps(plan, this.project);
    this.key = digestOf([
      this.trees.map(({ key }) => key),
      due.map((each) => ignoresScripts(plan, each, this.project)),
    ]);
    this.inherited = digestOf(inheritedNames(environment.variables).map((name) => caller.variables[name]));
  }

  /** Tasks whose variables differ share a view only if no script was given those. */
  file(hasScripts: boolean): ViewFile {
    const { caller, plan, image } = this.context;
    const { environment } = plan;
    const variables = [...environment.variables].map(([name, { value }]) => [name, value]).sort();
    const identity = [
      identityOf(environment, image, caller),
      hasScripts && [variables, [...environment.secrets.keys()]],
    ];
    return new ViewFile(caller, projectOf(environment), identity);
  }

  /** What the project's own scripts depend on beside what they read. */
  ownKey(usesVersion: boolean): string {
    const hash = createHash('sha256').update(
      JSON.stringify(this.ownSteps.map(({ words, variables }) => [words, variables])),
    );
    for (const { installation } of this.trees)
      for (const path of installation.manifests) {
        const content = this.project.read(path) ?? '';
        hash.update(`${path}\0`).update(usesVersion ? content : withoutVersion(installation, path, content));
      }
    return hash.digest('hex');
  }

  /** The part of the project's recorded view that is up to date, if its base is. It is whole if it has its `top`. */
  async reusable(): Promise<{ file: ViewFile; record: ViewRecord } | undefined> {
    for (const file of [...(this.ownSteps.length > 0 ? [] : [this.file(false)]), this.file(true)]) {
      const record = file.read();
      if (record?.key !== this.key || (record.inherited ?? this.inherited) !== this.inherited) continue;
      if (record.build && !(await this.#holds(record.build, record))) continue;
      const { own } = record;
      const ownHolds = own
        ? own.key === this.ownKey(own.reads?.usesVersion === true) && (await this.#holds(own, record))
        : this.ownSteps.length === 0;
      const isWhole = ownHolds && !(await this.#hasLeftovers(record));
      return { file, record: isWhole ? record : { ...record, own: undefined, top: undefined } };
    }
    return undefined;
  }

  /** Whether the project has files that only another view's scripts have generated, such as a script that is gone. */
  async #hasLeftovers(record: ViewRecord): Promise<boolean> {
    const { caller, plan } = this.context;
    if (!workspaceOf(plan.environment).isWritable) return false;
    return (await new GeneratedFiles(caller, plan.environment).unchanged(new Set(generatedBy(record)))).size > 0;
  }

  async #holds({ reads, generated }: ScriptsRun, record: ViewRecord): Promise<boolean> {
    const { caller, emit, plan } = this.context;
    const { environment } = plan;
    const { top, root } = environment;
    const isWritten =
      !workspaceOf(environment).isWritable || new GeneratedFiles(caller, environment).areWritten(generated);
    if (!reads || !isWritten) return false;
    const leftOut = new Set(generatedBy(record).flatMap(ancestorsOf));
    const change = await firstChange(
      caller,
      top,
      reads,
      (path) => leftOut.has(path) || this.project.hidden.rules.hides(path),
    );
    if (change !== undefined)
      emit({
        type: 'detail',
        text: `install scripts have read ${relative(root, `${top}/${change}`)}, which has changed`,
      });
    return change === undefined;
  }
}

const generatedBy = ({ build, own }: ViewRecord): string[] =>
  [...(build?.generated ?? []), ...(own?.generated ?? [])].map(([path]) => path);
