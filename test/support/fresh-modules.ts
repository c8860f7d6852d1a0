// Unit test files share a process, so none may leave the next one its variables, its clock or the source's state.
import { afterAll, vi } from 'vitest';

afterAll(() => {
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
  vi.useRealTimers();
  // The one module that a test replaces. A file that mocks another has to add it here.
  vi.doUnmock('node:fs');
  vi.resetModules();
});
