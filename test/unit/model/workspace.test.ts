import { expect, test } from 'vitest';
import { workspaceOf, WORKSPACES } from '../../../src/model/workspace';

test('with no mode, the project is mounted', () => {
  expect(workspaceOf({})).toBe(workspaceOf({ workspace: { value: 'mount' } }));
});

test.each(WORKSPACES)('the traits of %s agree with each other', (value) => {
  const { isCopied, isWritable, isLive, bringsBack, guardsProject, isThrowaway, isReproducible, hasGit } = workspaceOf({
    workspace: { value },
  });
  expect({ isLive, isThrowaway, isReproducible, isCopied }).toEqual({
    isLive: isWritable && !isCopied,
    isThrowaway: isCopied && guardsProject,
    isReproducible: !hasGit,
    isCopied: bringsBack !== 'nothing',
  });
});
