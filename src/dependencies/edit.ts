// A command that adds or removes packages works on a layer of its own, so that running sandboxes keep what they have.
// That layer then becomes part of the project's view, and the next run has nothing to install.
import viewsScript from '../../container/views.sh?raw';
import { LANGUAGES } from '../ecosystems/index.js';
import type { ContainerShell } from '../model/container-shell.js';
import { inheritedNames } from '../model/variables.js';
import { workspaceOf } from '../model/workspace.js';
import { noteUse } from '../store/use.js';
import { InstallFailedError } from './failure.js';
import { installedFolders } from './folders.js';
import { placeOf, sizesOf, type Layer } from './layers.js';
import { planWithDependencies } from './plan.js';
import type { View, Views } from './views.js';
import { Wanted } from './wanted.js';

/** Each layer slows every look-up a little, and the options of a mount must fit in a page. */
const MAX_LAYERS = 16;

function mayBeKept({ context }: Views): boolean {
  const { edit, command } = context.plan.environment.dependencies ?? {};
  return edit?.isPlain === true && command === undefined;
}

export class Edit {
  #addsScripts = true;

  static async begin(views: Views, view: View): Promise<Edit> {
    const { base, own } = view.record;
    // A layer that may be kept goes without the project's own scripts, which run again afterwards.
    const below = own && !mayBeKept(views) ? [...base, own.layer] : base;
    return new Edit(views, view, below, await views.maker(view.wanted).layerOn(below, view.file));
  }

  private constructor(
    private readonly views: Views,
    private readonly view: View,
    private readonly below: readonly Layer[],
    private readonly layer: Layer,
  ) {}

  get stack(): Layer[] {
    return [...this.below, this.layer];
  }

  /** Call in the sandbox, once the command has ended. */
  async inspect(shell: ContainerShell): Promise<void> {
    const { layer } = this;
    const { caller, plan } = this.views.context;
    const written =
      layer.form === 'overlay' ? [placeOf(layer)] : installedFolders(plan.environment).map(({ targets }) => targets[0]);
    const found = await Promise.all(written.map((folder) => shell.call(viewsScript, 'list_scripted', folder)));
    this.#addsScripts = found.some((answer) => answer !== '');
    noteUse(
      caller,
      layer.name,
      (await sizesOf(shell, written)).reduce((sum, bytes) => sum + bytes, 0),
    );
  }

  /** Call once the command has succeeded, and its container has gone. */
  async finish(): Promise<void> {
    const { views, view } = this;
    const { plan, inputs, shared, emit } = views.context;
    const { environment } = plan;
    const { dependencies } = environment;
    // In a copy, the new manifests have yet to come back.
    if (!dependencies?.edit?.isPlain || !workspaceOf(environment).isLive || !shared.canBind) return;
    const edited = {
      ...environment,
      dependencies: { ...dependencies, installations: dependencies.edit.redetect(), edit: undefined },
    };
    const context = { ...views.context, plan: planWithDependencies(edited, inputs) };
    const foldersStay =
      installedFolders(edited)
        .map(({ id }) => id)
        .join() === this.layer.folders.join();
    if (view.file && mayBeKept(views) && foldersStay && this.#isLikeInstall())
      views.keep(view.file, {
        ...view.record,
        key: new Wanted(context).key,
        base: this.stack,
        own: undefined,
        top: undefined,
      });
    await views.provide(context).catch((error: unknown) => {
      if (!(error instanceof InstallFailedError)) throw error;
      emit({ type: 'warning', diagnostic: error });
    });
  }

  /** What a new package's script has read of the project is not known, so such a package needs an install. */
  #isLikeInstall(): boolean {
    const { variables, envFiles } = this.views.context.plan.environment;
    // An install has none of their variables, and the edit had them all.
    if (envFiles.length > 0) return false;
    const choosesPackages = LANGUAGES.some(({ withheldVariables }) =>
      withheldVariables.some((name) => variables.has(name)),
    );
    const sharesVariables = this.view.record.inherited === undefined && inheritedNames(variables).length > 0;
    return !this.#addsScripts && !choosesPackages && !sharesVariables && this.stack.length <= MAX_LAYERS;
  }
}
