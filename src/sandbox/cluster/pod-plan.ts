import { basename } from 'node:path';
import type { PodContainerSpec, PodMount, PodSpec, Resources } from '../../engine/cluster.js';
import { digestIn } from '../../image/base.js';
import type { ContainerFile } from '../../model/container-shell.js';
import { isWithin } from '../../system/paths.js';
import { HOSTNAME } from '../container-spec.js';
import type { SandboxPlan } from '../plan.js';
import { accountPaths } from '../setup/user.js';
import type { PodImage } from './images.js';

/** The volume that has the copy of the project. */
export const PROJECT_VOLUME = 'project';

/** One container of a pod, and all that it takes to set it up. */
export interface PodMember {
  readonly name: string;
  readonly role: 'task' | 'install' | 'service';
  readonly plan: SandboxPlan;
  readonly image: PodImage;
  readonly files: readonly ContainerFile[];
}

/** What tells a pod's containers apart. Tasks with the same key share one, as they do on an engine. */
export function memberKey(role: PodMember['role'], plan: SandboxPlan): string {
  if (role === 'service') return `${role} ${plan.environment.owner}`;
  // An install's plan names its volumes, whatever the image.
  return `${role} ${
    role === 'task'
      ? plan.identity
      : plan
          .volumes('')
          .map(({ name }) => name)
          .join()
  }`;
}

/** The pod for a Job's containers, of which the first is a task's. */
export function podSpecOf(title: string, members: readonly PodMember[]): PodSpec {
  const [first, ...others] = members.map((member): PodContainerSpec => {
    const { name, role, plan, image } = member;
    const { service, memory, cpus } = plan.environment;
    const limits = { memory: memory?.value || undefined, cpus: cpus?.value || undefined };
    return {
      name,
      title: service ? `the service \`${service.name}\`` : `the ${role}'s container`,
      image: image.reference,
      user: userOf(member),
      mounts: mountsOf(member),
      limits,
      reserved:
        role === 'service'
          ? limits
          : { memory: reservedBy(member, members, 'memory'), cpus: reservedBy(member, members, 'cpus') },
    };
  });
  const [{ architecture } = { architecture: undefined }] = members.map(({ image }) => image);
  if (!first || architecture === undefined) throw new Error('a Job has no task');
  const aliases = members.flatMap(({ plan }) => plan.environment.service?.name ?? []);
  return { title, architecture, hostname: HOSTNAME, aliases, containers: [first, ...others] };
}

/** A Job's tasks take turns with their installs, and but for a group's shared deps with each other. So only the largest has room set aside. */
function reservedBy(member: PodMember, members: readonly PodMember[], resource: keyof Resources): number | undefined {
  const amountOf = ({ plan }: PodMember): number => plan.environment[resource]?.value ?? 0;
  const [largest] = members.filter(({ role }) => role === 'task').sort((one, other) => amountOf(other) - amountOf(one));
  return largest === member ? amountOf(member) || undefined : undefined;
}

/** An image that runs as built keeps its user, if it gives one by number that is not root. */
function userOf({ plan, image }: PodMember): PodContainerSpec['user'] {
  const { uid, gid } = plan.environment.account;
  const [, ownUid, ownGid = ownUid] = /^([1-9]\d*)(?::(\d+))?(?::|$)/.exec(image.defaults?.user ?? '') ?? [];
  return ownUid === undefined ? { uid, gid } : { uid: Number(ownUid), gid: Number(ownGid) };
}

/** Without root, every path that runner writes outside the project has to be a mount. */
function mountsOf(member: PodMember): PodMount[] {
  const { name, role, plan, image, files } = member;
  const { environment } = plan;
  const { account, topdir } = environment;
  const needed = image.defaults
    ? { folders: userOf(member).uid === account.uid ? image.defaults.volumes : [], files: [] }
    : accountPaths(account);
  const shared: PodMount[] = [
    ...(role === 'install' || image.defaults
      ? []
      : [{ volume: PROJECT_VOLUME, target: topdir, readOnly: role === 'service' }]),
    ...plan.volumes(digestIn(image.reference)).map(({ name: volume, target }) => ({ volume, target })),
  ];
  // An install works on a throwaway copy of its own.
  const folders = [...needed.folders, ...plan.ownDirectories, ...(role === 'install' ? [topdir] : [])].filter(
    (path) => !shared.some(({ target }) => target === path),
  );
  const loose = [...needed.files, ...files.map(({ path }) => path)].filter(
    (path) => !folders.some((folder) => isWithin(folder, path)),
  );
  const own = [...new Set([...folders, ...loose])].map((target, index) => ({
    volume: `${name}-${index}-${basename(target)}`,
    target,
    isFile: loose.includes(target),
  }));
  return [...shared, ...own];
}
