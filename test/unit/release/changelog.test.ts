import { expect, test } from 'vitest';
import { changelogEdit } from '../../../src/release/changelog';
import { repository } from './repository';

/** The changelog after a release of these commits, without the date and the hashes. */
function changelogAfter(subjects, files = {}) {
  const { git, run, commit } = repository(files);
  run('tag', 'v1');
  for (const subject of subjects) commit(subject);
  return changelogEdit(git, 'v2', 'v1')
    ?.after.toString()
    .replace(/ - \d{4}-\d\d-\d\d| \([\da-f]{7,}\)/g, '');
}

test('the commits since the last tag are grouped by type, newest first', () => {
  expect(changelogAfter(['fix(cli)!: a', 'Feat: b', 'wip: c', 'add: d'])).toBe(
    '# Changelog\n\n## [v2]\n\n### Features\n\n- d\n- b\n\n### Fixes\n\n- a\n\n### Other\n\n- wip: c\n',
  );
});

test.each([
  ['# Log\n\n## [v1]\n', '# Log\n\n## [v2]\n\n### Fixes\n\n- a\n\n## [v1]\n'],
  ['# Log\r\n', '# Log\r\n\r\n## [v2]\r\n\r\n### Fixes\r\n\r\n- a\r\n'],
])('the entry goes above earlier ones in %j, with the same line ends', (before, after) => {
  expect(changelogAfter(['fix: a'], { 'CHANGELOG.md': before })).toBe(after);
});

test('with no commits there is no entry', () => {
  expect(changelogAfter([])).toBeUndefined();
});
