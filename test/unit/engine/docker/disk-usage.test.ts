import { expect, test } from 'vitest';
import { measureDiskUsage } from '../../../../src/engine/docker/disk-usage';

test("a digest that the containerd store lists among an image's tags is no tag", async () => {
  const image = {
    Labels: { 'dev.runner': 'image' },
    RepoTags: ['runner-env:1', 'team/app@sha256:1'],
    RepoDigests: null,
  };
  const docker = { df: () => ({ Images: [image] }), listVolumes: () => ({}), listContainers: () => [] };
  expect((await measureDiskUsage(docker, [])).images).toMatchObject([
    { tags: ['runner-env:1'], digests: ['team/app@sha256:1'] },
  ]);
});
