import { join, relative } from 'node:path';
import { MANAGERS } from '../ecosystems/index.js';
import type { Dependencies, Installation } from '../model/dependencies.js';
import { allowedHosts, type Environment } from '../model/environment.js';
import { withProgress } from '../model/events.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import { projectShare } from '../model/share.js';
import type { Listing } from '../model/workspace-files.js';
import { digestOf } from '../system/digest.js';
import { SandboxError } from '../system/errors.js';
import { listOf } from '../system/lists.js';
import { lazily } from '../system/promises.js';
import { inScratchFolder } from '../system/scratch.js';
import { HiddenFiles } from '../workspace/hidden-files.js';
import type { SandboxSession } from '../sandbox/session.js';
import { downloadFiles } from './download-files.js';
import { fileOf, type InstallFailure } from './failure.js';
import { GeneratedFiles } from './generated-files.js';
import { InstallContainer } from './install-container.js';
import { projectFiles, type ProjectFiles } from './project-files.js';
import type { InstallSite } from './site.js';
import { fingerprintOf, Stamp } from './stamp.js';
import { commandStep, managerStep, type Step } from './steps.js';
import { dependencyVolumes, installsAfresh } from './volumes.js';

/**
 * Files that managers and hook installers write for themselves. The sandbox has no use for them, and the host must not
 * get them.
 */
const BY_PRODUCT = new RegExp(`(^|/)(${MANAGERS.map(({ byProducts }) => byProducts.source).join('|')})`);

/** Thrown so that the install's progress display ends as failed. */
class InstallFailedError extends Error {
  constructor(readonly failure: InstallFailure) {
    super('the install failed');
  }
}

/** Brings the volumes of a started sandbox up to date with the project's manifests. */
export class Install {
  readonly #generated: GeneratedFiles;
  readonly #hidden = lazily(
    () => new HiddenFiles(this.site.context.caller, this.environment.top, new HideRules(hideGlobs([this.environment]))),
  );

  constructor(
    private readonly site: InstallSite,
    private readonly session: SandboxSession,
    private readonly environment: Environment,
    private readonly dependencies: Dependencies,
  ) {
    const directories = dependencies.installations.map(({ directory }) => directory);
    this.#generated = new GeneratedFiles(site.context.caller, environment.top, [directories, dependencies.command]);
  }

  /** Installs the dependencies unless they are up to date. Resolves with the failure, or undefined on success. */
  async ensureInstalled(): Promise<InstallFailure | undefined> {
    const { site, session, environment, dependencies } = this;
    const { context } = site;
    const due = dependencies.installations.filter(({ isEmpty }) => !isEmpty);
    if (due.length === 0 && dependencies.command === undefined) return undefined;
    const stamp = new Stamp(session.shell, environment, fingerprintOf(dependencies));
    const isCurrent = async (): Promise<boolean> =>
      (await stamp.isCurrent()) && !(this.#writesToHost && this.#generated.areGone());
    if (await isCurrent()) return undefined;

    const { own } = dependencyVolumes(environment, dependencies, session.image, context.inputs);
    const lock = {
      name: `installing-${digestOf(own.map(({ name }) => name))}`,
      image: { id: session.image, reference: 'the image' },
      notice: 'waiting for another run to install the dependencies',
    };
    const title = {
      name: 'dependencies',
      subject: dependencies.command ?? due.map(fileOf).join(', '),
      takesLooseLines: true,
      outputOf: (error: unknown) => (error instanceof InstallFailedError ? error.failure.output : undefined),
    } as const;
    return site.exclusively(lock, async () => {
      if (await isCurrent()) return undefined;
      await stamp.remove();
      try {
        await withProgress(context.emit, title, () => this.#install(due));
      } catch (error) {
        if (error instanceof InstallFailedError) return error.failure;
        throw error;
      }
      await stamp.write();
      return undefined;
    });
  }

  get #writesToHost(): boolean {
    return !installsAfresh(this.environment) && projectShare(this.environment).writable;
  }

  async #install(due: readonly Installation[]): Promise<void> {
    const { site, environment, dependencies } = this;
    const { command } = dependencies;
    const files = projectFiles(site.context.caller, environment, dependencies);
    const downloaded = allowedHosts(environment) && command === undefined ? await this.#download(due, files) : [];

    await this.#inContainer('install', async (container) => {
      async function runOrThrow(step: Step): Promise<void> {
        const { status, output } = await container.run(step);
        if (status !== 0) throw new SandboxError(`cannot set up the install: ${output.trim()}`);
      }
      const sent = await container.copy.receiveProject(files.paths, this.#hidden());
      await runOrThrow(container.emptyStep);
      await runOrThrow({ words: ['scratch_repository'] });
      const steps: Step[] =
        command === undefined
          ? due.map((installation) => managerStep(installation, 'install', downloaded.includes(installation)))
          : [commandStep(command, environment.root)];
      let failure: InstallFailure | undefined;
      // The remaining steps run after a failure too, as the run may go on.
      for (const step of steps) {
        const result = await container.run(step);
        if (result.status !== 0) failure ??= { ...result, installation: step.installation };
      }
      await runOrThrow(container.keepStep);
      if (failure) throw new InstallFailedError(failure);
      await inScratchFolder(async (folder) => {
        const fileFor = (hash: string): string => join(folder, hash);
        await this.#copyGeneratedFiles(await container.copy.written(sent, fileFor), files, fileFor);
      });
    });
  }

  /**
   * Downloads packages over the open network, and resolves with the installations that are now in the cache. The rest
   * have to make do with the task's own network.
   */
  async #download(due: readonly Installation[], files: ProjectFiles): Promise<Installation[]> {
    const paths = [...files.paths].map((path) => join(this.environment.top, path));
    const downloaded: Installation[] = [];
    await this.#inContainer('download', async (container) => {
      for (const installation of due) {
        const manifests = downloadFiles(installation, paths);
        if (!manifests) continue;
        await container.copy.receiveManifests(new Map([...manifests].filter(([path]) => !this.#hidden().covers(path))));
        const { status } = await container.run(managerStep(installation, 'download'));
        if (status === 0) downloaded.push(installation);
      }
    });
    return downloaded;
  }

  #inContainer(purpose: 'download' | 'install', work: (container: InstallContainer) => Promise<void>): Promise<void> {
    const { site, session, environment: task, dependencies } = this;
    return InstallContainer.use(site, { task, dependencies, image: session.image }, purpose, work);
  }

  /** Gives the task the files that install scripts wrote to the project, but only new ones that git ignores. */
  async #copyGeneratedFiles(written: Listing, files: ProjectFiles, fileFor: (hash: string) => string): Promise<void> {
    const { site, environment } = this;
    const { emit } = site.context;
    const paths = [...written.keys()].filter((path) => !BY_PRODUCT.test(path) && !this.#hidden().rules.hides(path));
    const ignored = files.ignoredAmong(paths.filter((path) => !files.paths.has(path)));
    const generated = new Map([...written].filter(([path]) => ignored.has(path)));
    const notice = (text: string, listed: readonly string[]): void => {
      const names = listed.map((path) => relative(environment.root, join(environment.top, path)));
      if (listed.length > 0) emit({ type: 'notice', text: `${text}: ${listOf(names)}` });
    };
    notice(
      'the install wrote files that git does not ignore, and these stay as they were',
      paths.filter((path) => !ignored.has(path)),
    );
    if (await site.addInstalled(environment, generated, fileFor)) return;
    if (this.#writesToHost)
      notice(
        'the install made files that you have too, and yours stay',
        await this.#generated.write(generated, fileFor),
      );
    else notice('the project is read-only, so it goes without what the install made', [...generated.keys()]);
  }
}
