import { LABEL, type ContainerConfig } from './types.js';

/** A container whose main process is a shell that reads its standard input, and so ends when runner's connection does. */
export function tetheredConfig(image: string, purpose: string): ContainerConfig {
  return {
    Image: image,
    Entrypoint: ['/bin/sh'],
    Cmd: ['-s'],
    OpenStdin: true,
    StdinOnce: true,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
    WorkingDir: '/',
    Labels: { [LABEL]: purpose },
    Healthcheck: { Test: ['NONE'] },
    HostConfig: {
      AutoRemove: true,
      CapDrop: ['ALL'],
      SecurityOpt: ['no-new-privileges'],
      LogConfig: { Type: 'none', Config: {} },
    },
  };
}

/** The same, for runner's own errands. */
export function offlineConfig(image: string, purpose: string): ContainerConfig {
  const config = tetheredConfig(image, purpose);
  return { ...config, HostConfig: { ...config.HostConfig, NetworkMode: 'none' } };
}

export const NO_SHELL = /exec.*\/bin\/sh.* failed|\/bin\/sh.*no such file/i;
