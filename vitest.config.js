import { defineConfig } from 'vitest/config';

const onEngine = (name) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    globalSetup: 'test/support/require-engine.ts',
    // A test may have to build its image first.
    testTimeout: 240_000,
    hookTimeout: 240_000,
  },
});

export default defineConfig({
  test: {
    // Starting a container is partly waiting, so more files run at once than there are cores.
    maxWorkers: 3,
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], testTimeout: 30_000 } },
      onEngine('cli'),
      onEngine('slow'),
    ],
  },
});
