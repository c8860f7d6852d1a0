import { connectEngine } from '../engine/connect.js';
import type { EngineContext } from '../engine/engine.js';
import type { ImageDefaults } from '../engine/images.js';
import { staleLock } from '../image/ensure.js';
import { pinsFor } from '../image/pins.js';
import {
  lockedArchitecture,
  lockedReference,
  publishBase,
  publishImage,
  type PublishedImage,
} from '../image/published.js';
import { recipeFor } from '../image/recipe.js';
import { RemoteImage } from '../image/registry/remote-image.js';
import { runsAsBuilt, type Environment } from '../model/environment.js';
import type { ImageState } from '../model/workspace-files.js';
import { lazily, remembered } from '../system/promises.js';
import { imageStateOf } from '../dependencies/image-state.js';
import type { PlanInputs, SandboxPlan } from '../sandbox/plan.js';

export interface PodImage extends PublishedImage {
  /** Present for a service that runs its image's own command. */
  readonly defaults?: ImageDefaults;
}

/** The images of one run on a cluster. Each is looked up, or built and pushed, once. */
export class ClusterImages {
  readonly #published = new Map<string, Promise<PublishedImage>>();
  readonly #bases = new Map<string, Promise<string>>();
  readonly #defaults = new Map<string, Promise<ImageDefaults>>();
  readonly #connect: () => Promise<EngineContext>;

  constructor(
    private readonly context: Omit<EngineContext, 'engine'>,
    private readonly inputs: PlanInputs,
  ) {
    this.#connect = lazily(async () => ({
      ...context,
      engine: await context.stopper.race(connectEngine(context.caller)),
    }));
  }

  async imageFor({ environment, recipe }: SandboxPlan): Promise<PodImage> {
    const { caller, stopper } = this.context;
    const { lock } = this.inputs;
    if (environment.locked?.value && !lock) throw staleLock(lock, recipe);
    const options = { ...this.context, lock, registry: environment.images.registry, connect: this.#connect };
    const image = await remembered(this.#published, `${recipe.id} ${recipe.tag}`, () => publishImage(recipe, options));
    if (!runsAsBuilt(environment)) return image;
    const { reference, architecture } = image;
    const defaults = await remembered(this.#defaults, reference, () =>
      new RemoteImage(caller, reference, stopper.aborted).defaults(architecture),
    );
    return { ...image, defaults };
  }

  /** runner's own base image, for the agent of a pod whose task's image cannot run it. */
  baseFor({ images: { registry } }: Environment, architecture: string): Promise<string> {
    const options = { ...this.context, registry, connect: this.#connect };
    return remembered(this.#bases, architecture, () => publishBase(architecture, options));
  }

  /** What the cache compares. An image that the lock has in a registry is the same whatever a local engine holds. */
  async stateOf(environment: Environment, plans: readonly SandboxPlan[]): Promise<ImageState> {
    const { lock, caller } = this.inputs;
    const architecture = lockedArchitecture(lock, caller);
    const recipes = plans.map(({ recipe }) => recipeFor(recipe, pinsFor(lock, recipe, architecture)));
    const context = recipes.every(lockedReference) ? undefined : await this.#connect().catch(() => undefined);
    return imageStateOf(environment, recipes, this.inputs, context, architecture);
  }
}
