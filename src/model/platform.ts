import type { Surroundings } from './place.js';

const OS_NAMES: Readonly<Record<string, string>> = { darwin: 'macos', win32: 'windows' };
const ARCH_NAMES: Readonly<Record<string, string>> = { x64: 'x86_64', arm64: 'aarch64', ia32: 'x86' };

export const HOST_PLATFORM: Pick<Surroundings, 'os' | 'arch'> = {
  os: OS_NAMES[process.platform] ?? process.platform,
  arch: ARCH_NAMES[process.arch] ?? process.arch,
};
