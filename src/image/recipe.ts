import { createHash } from 'node:crypto';
import { LABEL } from '../engine/types.js';
import type { Environment } from '../model/environment.js';
import { SandboxError } from '../model/errors.js';
import { resolvePackage, type ResolvedPackage } from './catalogue.js';

export const DEFAULT_BASE = 'debian:trixie-slim';

const IMAGE_REFERENCE = /^[a-z0-9][\w.:/-]*(@sha256:[\da-f]{64})?$/i;

/** How to make an environment's image. */
export interface Recipe {
  readonly base: string;
  readonly packages: readonly ResolvedPackage[];
  /** Absent when the base is used as it is. */
  readonly dockerfile?: string;
  /** The same for the same recipe, in any project. */
  readonly tag: string;
}

export function recipeFor({ image, packages: requests, setup }: Environment): Recipe {
  if (image && (!IMAGE_REFERENCE.test(image.value) || image.value.includes('..'))) {
    throw new SandboxError(`\`${image.value}\` is not an image name`, { location: image.origin.locate?.() });
  }
  const base = image?.value ?? DEFAULT_BASE;
  const packages = requests.map(resolvePackage);
  const debianNames = [...new Set(packages.flatMap(({ apt }) => apt ?? []))].sort();
  const steps = [...(debianNames.length > 0 ? [aptInstall(debianNames)] : []), ...setup.map(({ value }) => run(value))];
  if (image && steps.length === 0) return { base, packages, tag: base };

  const dockerfile = [
    `ARG BASE=${base}`,
    'FROM $BASE',
    `LABEL ${LABEL}=image`,
    'USER root',
    // A root caller's HOME starts empty like anyone else's.
    ...(image ? [] : [run('rm -f /root/.bashrc /root/.profile')]),
    ...steps,
    '',
  ].join('\n');
  return {
    base,
    packages,
    dockerfile,
    tag: `runner-env:${createHash('sha256').update(dockerfile).digest('hex').slice(0, 16)}`,
  };
}

/** The JSON form keeps a command on one Dockerfile line whatever it holds. */
function run(script: string): string {
  return `RUN ${JSON.stringify(['/bin/sh', '-ec', script])}`;
}

function aptInstall(names: readonly string[]): string {
  // Without Pattern-Only, apt retries an unknown name that has a dot as a regular expression.
  const install = 'apt-get install -y --no-install-recommends -o APT::Cmd::Pattern-Only=true';
  return run(
    `export DEBIAN_FRONTEND=noninteractive; apt-get update --error-on=any; ${install} ${names.join(' ')}; rm -rf /var/lib/apt/lists/*`,
  );
}
