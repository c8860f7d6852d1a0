import { finished } from 'node:stream/promises';
import Docker from 'dockerode';
import { docker } from './engine';
import { imageWith, startServer } from './servers';

/** An engine in a container, reached over TCP. It has the base image, and of the host's files only `shared`. */
export async function startSecondEngine({ shared } = {}) {
  // With cgroup v2, a group that holds processes cannot pass controllers to its children.
  const freeControllers = `cd /sys/fs/cgroup; if [ -f cgroup.controllers ]; then mkdir init; xargs -n1 <cgroup.procs >init/cgroup.procs; sed 's/[^ ]*/+&/g' cgroup.controllers >cgroup.subtree_control; fi`;
  const server = await startServer(
    imageWith('docker.io', 'iptables'),
    `${freeControllers}; dockerd --tls=false --host tcp://0.0.0.0:2375 --host unix:///run/docker.sock`,
    {
      ready: /API listen on [^\n]*2375/,
      port: 2375,
      Volumes: { '/var/lib/docker': {} },
      hostConfig: { Privileged: true, Binds: shared && [`${shared}:${shared}`] },
    },
  );
  const inner = new Docker({ protocol: 'http', host: '127.0.0.1', port: server.hostPort });
  const [base] = await docker.listImages({ filters: { reference: ['runner-base:trixie', 'debian:trixie-slim'] } });
  const name = base.RepoTags.find((tag) => /trixie/.test(tag));
  await finished((await inner.loadImage(await docker.getImage(name).get())).resume());
  return { ...server, docker: inner, env: { DOCKER_HOST: `tcp://127.0.0.1:${server.hostPort}` } };
}
