import { expect, test } from 'vitest';
import { loadProject } from '../../src/project/load';
import { project } from '../support/project';

test.each(['"\\', '\\"', "'''", "'", '`', 'a', 'a ', '\\\n', '\n', '\n ', '[', '[,  \n', '#'])(
  'a justfile with a megabyte of %j is listed, in time',
  (unit) => {
    const app = project({ justfile: `first:\nb ${unit.repeat(1_000_000 / unit.length)}` });
    expect(loadProject(app.root).tasks.detected()).toMatchObject([{ name: 'first' }]);
  },
);
