import { finished } from 'node:stream/promises';
import Docker from 'dockerode';
import { docker } from './engine';
import { imageWith, startServer } from './servers';

const START_ENGINE = `
  for mount in $(awk '$3 ~ /^cgroup/ { print $2 }' /proc/mounts); do mount -o remount,bind,rw $mount; done
  cd /sys/fs/cgroup
  # With cgroup v2, a group that holds processes cannot pass controllers to its children.
  if [ -f cgroup.controllers ]; then
    mkdir init && xargs -n1 <cgroup.procs >init/cgroup.procs
    sed 's/[^ ][^ ]*/+&/g' cgroup.controllers >cgroup.subtree_control
  fi
  dockerd --tls=false --host tcp://0.0.0.0:2375 || kill 1
`;

/** An engine in a container, reached over TCP. It has the base image, and of the host's files only `shared`. */
export async function startSecondEngine({ shared } = {}) {
  const server = await startServer(imageWith('docker.io', 'iptables'), START_ENGINE, {
    ready: /API listen on [^\n]*2375/,
    port: 2375,
    Volumes: { '/var/lib/docker': {} },
    // Not `Privileged`, which asks for every capability and fails on a machine that lacks any.
    hostConfig: {
      CapAdd: ['SYS_ADMIN', 'NET_ADMIN', 'SYS_PTRACE'],
      SecurityOpt: ['seccomp=unconfined', 'apparmor=unconfined'],
      CgroupnsMode: 'private',
      MaskedPaths: [],
      ReadonlyPaths: [],
      Binds: shared && [`${shared}:${shared}`],
    },
  });
  const inner = new Docker({ protocol: 'http', host: '127.0.0.1', port: server.hostPort });
  const [base] = await docker.listImages({ filters: { reference: ['runner-base:trixie', 'debian:trixie-slim'] } });
  const name = base.RepoTags.find((tag) => /trixie/.test(tag));
  await finished((await inner.loadImage(await docker.getImage(name).get())).resume());
  return { ...server, docker: inner, env: { DOCKER_HOST: `tcp://127.0.0.1:${server.hostPort}` } };
}
