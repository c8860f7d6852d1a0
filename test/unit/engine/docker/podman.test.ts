import { expect, test } from 'vitest';
import { adaptForPodman } from '../../../../src/engine/docker/podman';

const adapted = (...Mounts) => adaptForPodman({ HostConfig: { Mounts } }).HostConfig;

test('a mount with a comma becomes a bind, and stays read-only', () => {
  const plain = { Source: '/a', Target: '/a' };
  expect(adapted(plain, { Source: '/b,c', Target: '/d', ReadOnly: true })).toEqual({
    Mounts: [plain],
    Binds: ['/b,c:/d:ro'],
  });
});

test('a path with a colon too is refused', () => {
  expect(() => adapted({ Source: '/a,b:c', Target: '/d' })).toThrow('cannot mount /d');
});
