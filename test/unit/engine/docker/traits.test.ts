import { expect, test } from 'vitest';
import { traitsIn } from '../../../../src/engine/docker/traits';

test("Docker Desktop for Linux shows the user's files as root's up to 4.34", () => {
  const traits = (version) => traitsIn({ OperatingSystem: 'Docker Desktop' }, `Docker Desktop ${version} (1)`);
  expect([traits('4.34.3'), traits('4.35.0')]).toMatchObject([
    { rootless: true, inVirtualMachine: true },
    { rootless: false, inVirtualMachine: true },
  ]);
});
