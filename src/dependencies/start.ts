import type { Environment } from '../model/environment.js';
import { projectShare } from '../model/share.js';
import { SandboxError } from '../system/errors.js';
import type { NetworkLink } from '../sandbox/container-spec.js';
import { planSandbox, type SandboxPlan } from '../sandbox/plan.js';
import type { Sandboxes } from '../sandbox/sandboxes.js';
import type { SandboxSession } from '../sandbox/session.js';
import { afterFailure, describeFailure } from './failure.js';
import { Install } from './install.js';
import type { InstallSite } from './site.js';

/**
 * Starts a sandbox and installs its dependencies. The container comes first, because the quickest check of whether an
 * install is needed runs inside it.
 */
export async function startWithDependencies(
  sandboxes: Sandboxes,
  plan: SandboxPlan,
  image: string,
  link?: NetworkLink,
): Promise<SandboxSession> {
  const { environment } = plan;
  const session = await sandboxes.start(plan, image, link);
  if (await provideDependencies(sandboxes, session, environment)) return session;

  const { inputs, copies } = sandboxes.context;
  await sandboxes.stop(session);
  await copies.addOmitted(environment, projectShare(environment));
  return sandboxes.start(planSandbox({ ...environment, dependencies: undefined }, inputs), image, link);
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
