// A sandbox's life, with its dependencies around it. docs/dependencies.md has the design.
import type { Dependencies } from '../model/dependencies.js';
import { projectShare } from '../model/share.js';
import { workspaceOf } from '../model/workspace.js';
import type { SandboxContext } from '../sandbox/context.js';
import { withSandbox, type Launch, type UseSandbox } from '../sandbox/life.js';
import type { SandboxPlan } from '../sandbox/plan.js';
import type { SandboxSession } from '../sandbox/session.js';
import type { InstallContext } from './context.js';
import { Edit } from './edit.js';
import { InstallFailedError } from './failure.js';
import { checkTrees, isSpent, type Layer } from './layers.js';
import { planWithDependencies } from './plan.js';
import { linkWorkspaces, viewMounts } from './view-mounts.js';
import { stackOf } from './view-record.js';
import { SpentViewError, Views, type View } from './views.js';
import { watchView } from './watch.js';

/** A view may be spent, its tree damaged, and the engine without overlays, and each is found out in turn. */
const MAX_TRIES = 4;

/** `withSandbox`, with the dependencies installed. `hasSucceeded` is asked once `use` has ended. */
export async function withDependencies(
  context: SandboxContext,
  plan: SandboxPlan,
  launch: Launch,
  use: UseSandbox<unknown>,
  hasSucceeded: () => boolean,
): Promise<unknown> {
  const { environment } = plan;
  if (!environment.dependencies) return withSandbox(context, plan, launch, use);
  // The copy is made while the view is. A failure is thrown when the sandbox asks for it.
  if (workspaceOf(environment).isThrowaway)
    context.copies.mountFor(environment, projectShare(environment)).catch(() => undefined);
  const views = new Views({ ...context, shared: context, plan, image: launch.image });
  const live = (): Promise<void> => withView(views, launch, use, hasSucceeded);
  let dependencies: Dependencies | undefined;
  try {
    // Two commands that add packages at once would each miss the other's.
    return await (environment.dependencies.edit?.isPlain ? views.exclusively(live) : live());
  } catch (error) {
    if (!(error instanceof InstallFailedError && (error.usesOwnFolders || error.leftOut))) throw error;
    const { message, location, hint, leftOut } = error;
    const outcome = leftOut ? 'going on without that install' : "using the project's own node_modules";
    context.emit({ type: 'warning', diagnostic: { message: `${message}; ${outcome}`, location, hint } });
    const installations = environment.dependencies.installations.filter((each) => leftOut && each !== leftOut);
    if (installations.length > 0) dependencies = { ...environment.dependencies, installations };
  } finally {
    await views.release();
  }
  if (workspaceOf(environment).isCopied) await context.copies.mountFor(environment, projectShare(environment));
  await context.copies.addOmitted(environment, projectShare(environment));
  const lesser = planWithDependencies({ ...environment, dependencies }, context.inputs);
  return withDependencies(context, lesser, launch, use, hasSucceeded);
}

async function withView(
  views: Views,
  launch: Launch,
  use: UseSandbox<unknown>,
  hasSucceeded: () => boolean,
): Promise<void> {
  const { context } = views;
  const { plan } = context;
  const task = { hasBegun: false };
  for (let tries = 1; ; tries++) {
    try {
      const view = await views.provide();
      const edit = plan.environment.dependencies?.edit && view.file && (await Edit.begin(views, view));
      const stack = edit ? edit.stack : stackOf(view.record);
      const volumes = viewMounts(context, stack, view.file);
      // No later run could take a spare that has a layer of this run's own.
      const changes = launch.changes ?? (edit || !view.file ? {} : undefined);
      await withSandbox(
        context.shared,
        { ...plan, volumes: () => volumes },
        { ...launch, changes },
        async (session) => {
          await prepare(views, session, view, stack, !edit && !view.isNew);
          task.hasBegun = true;
          // A server may run all day, so the editor must not have to wait for its end.
          if (!edit) await keepTypes(context, session, stack, false);
          await use(session).finally(watchView(context, view));
          if (!edit || hasSucceeded()) await keepTypes(context, session, stack, edit !== undefined);
          if (edit && hasSucceeded()) await edit.inspect(session.shell);
        },
      );
      return edit && hasSucceeded() ? await edit.finish() : undefined;
    } catch (error) {
      if (task.hasBegun || tries === MAX_TRIES) throw error;
      await views.recover(error);
    }
  }
}

/** What `types = true` asks for. Only a task that could write the project anyway has runner write there. */
async function keepTypes(
  context: InstallContext,
  session: SandboxSession,
  stack: readonly Layer[],
  isEdit: boolean,
): Promise<void> {
  const { environment } = context.plan;
  if (!environment.types?.value || !workspaceOf(environment).isLive || context.stopper.signal) return;
  await (await import('./types/in-step.js')).keepInStep(context, session, stack, isEdit);
}

async function prepare(
  views: Views,
  { shell }: SandboxSession,
  view: View,
  stack: readonly Layer[],
  wasUsed: boolean,
): Promise<void> {
  const { context } = views;
  const { environment } = context.plan;
  const [spent] = await Promise.all([
    wasUsed && isSpent(shell, stack, environment),
    checkTrees(shell, stack),
    Promise.resolve(view.ready).then(() => linkWorkspaces(shell, environment, view.wanted)),
  ]);
  if (spent) throw new SpentViewError();
  await views.measure(shell, view, stack);
}
