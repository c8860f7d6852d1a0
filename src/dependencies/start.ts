import { withEngineLock } from '../engine/lock.js';
import type { Environment } from '../model/environment.js';
import { projectShare } from '../model/share.js';
import type { SandboxContext } from '../sandbox/context.js';
import { withSandbox, type Launch, type UseSandbox } from '../sandbox/life.js';
import { planSandbox, type SandboxPlan } from '../sandbox/plan.js';
import type { SandboxSession } from '../sandbox/session.js';
import { SandboxError } from '../system/errors.js';
import { afterFailure, describeFailure } from './failure.js';
import { Install } from './install.js';
import type { InstallSite } from './site.js';

/**
 * `withSandbox`, with the dependencies installed before `use` runs. The container comes first, because the quickest
 * check of whether an install is needed runs inside it.
 */
export async function withDependencies(
  context: SandboxContext,
  plan: SandboxPlan,
  launch: Launch,
  use: UseSandbox<unknown>,
): Promise<void> {
  const { environment } = plan;
  const wasUsed = await withSandbox(context, plan, launch, async (session) => {
    const isProvided = await provideDependencies(engineSite(context), session, environment);
    if (isProvided) await use(session);
    return isProvided;
  });
  if (wasUsed) return;
  await context.copies.addOmitted(environment, projectShare(environment));
  await withSandbox(context, planSandbox({ ...environment, dependencies: undefined }, context.inputs), launch, use);
}

function engineSite(context: SandboxContext): InstallSite {
  return {
    context,
    withSandbox: (plan, image, use) => withSandbox(context, plan, { image }, use),
    exclusively: (lock, work) => withEngineLock(context, lock, work),
    addInstalled: (environment, made, fileFor) =>
      context.copies.addInstalled(environment, projectShare(environment), made, fileFor),
  };
}

/** Installs what a started sandbox lacks. Resolves with false if the task is to use the project's own folders instead. */
export async function provideDependencies(
  site: InstallSite,
  session: SandboxSession,
  environment: Environment,
): Promise<boolean> {
  const { dependencies } = environment;
  const failure = dependencies && (await new Install(site, session, environment, dependencies).ensureInstalled());
  if (!failure) return true;

  const diagnostic = describeFailure(environment, failure);
  const next = afterFailure(environment, dependencies, failure);
  if (next === 'stop') throw new SandboxError(diagnostic.message, diagnostic);
  const consequence = next === 'go-on' ? 'going on without them' : "using the project's own node_modules";
  site.context.emit({
    type: 'warning',
    diagnostic: { ...diagnostic, message: `${diagnostic.message}; ${consequence}` },
  });
  return next === 'go-on';
}
