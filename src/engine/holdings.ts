import type Docker from 'dockerode';
import { attemptSlow } from './errors.js';
import { LABEL } from './types.js';

type Labels = Readonly<Record<string, string | undefined>>;

export interface Holding {
  readonly id: string;
  readonly labels: Labels;
  readonly bytes: number;
  readonly inUse: boolean;
}

export interface HeldImage extends Holding {
  readonly tags: readonly string[];
  readonly digests: readonly string[];
  /** What it shares with no other image. */
  readonly ownBytes: number;
  readonly created: Date;
}

/** What on an engine has runner's label. */
export interface Holdings {
  readonly images: readonly HeldImage[];
  readonly volumes: readonly Holding[];
  readonly containers: readonly Holding[];
}

/** The answer to `GET /system/df`. The engine sends null for an empty list or map. */
interface DiskUsage {
  readonly Images: (Omit<Docker.ImageInfo, 'Labels'> & { Labels: Labels | null })[] | null;
  readonly Volumes: { Name: string; Labels: Labels | null; UsageData: { Size: number; RefCount: number } }[] | null;
  readonly Containers:
    | {
        Id: string;
        Labels: Labels | null;
        State: string;
        SizeRw?: number;
        Names: string[];
        ImageID: string;
        Mounts: { Name?: string }[] | null;
      }[]
    | null;
}

/** What only containers with the `ignored` names have does not count as in use. */
export async function listHoldings(docker: Docker, ignored: readonly string[]): Promise<Holdings> {
  const { Images, Volumes, Containers } = (await attemptSlow(
    'measure what the engine holds',
    docker.df(),
  )) as DiskUsage;
  const ours = <T extends { Labels: Labels | null }>(things: readonly T[] | null): (T & { labels: Labels })[] =>
    (things ?? []).flatMap((thing) => (thing.Labels?.[LABEL] === undefined ? [] : { ...thing, labels: thing.Labels }));
  const named = (references: readonly string[] | null | undefined): string[] =>
    (references ?? []).filter((name) => !name.startsWith('<none>'));
  const idle = (Containers ?? []).filter(({ Names }) => ignored.some((name) => Names.includes(`/${name}`)));
  return {
    images: ours(Images).map(({ Id, labels, Size, SharedSize, Containers: users, RepoTags, RepoDigests, Created }) => ({
      id: Id,
      labels,
      bytes: Size,
      ownBytes: Size - Math.max(0, SharedSize),
      inUse: users > idle.filter(({ ImageID }) => ImageID === Id).length,
      tags: named(RepoTags),
      digests: named(RepoDigests),
      created: new Date(Created * 1000),
    })),
    volumes: ours(Volumes).map(({ Name, labels, UsageData }) => ({
      id: Name,
      labels,
      bytes: Math.max(0, UsageData.Size),
      inUse: UsageData.RefCount > idle.filter(({ Mounts }) => Mounts?.some((mount) => mount.Name === Name)).length,
    })),
    containers: ours(Containers).map(({ Id, labels, SizeRw = 0, State }) => ({
      id: Id,
      labels,
      bytes: SizeRw,
      inUse: !['created', 'exited', 'dead'].includes(State),
    })),
  };
}
