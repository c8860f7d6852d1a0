// The cases for `--cluster`, on the Kubernetes that scripts/bench has started.
import { PEAK, peakOf, project, watchingMemory } from './harness.js';

const COMMIT = 'git init -q; git add -A; git -c user.name=bench -c user.email=bench@example.invalid commit -qm start';
const SETTINGS = 'export PATH="$CLUSTER_BIN:$PATH" KUBECACHEDIR="$XDG_CACHE_HOME/kubectl";';

/** A project whose image is pushed and locked, and is on both nodes. */
function onCluster(tasks, fill = 'true') {
  const app = project({
    ...PEAK,
    'fledge.toml': `${tasks}\nlanes.warm.steps = [{ parallel = [{ run = "sleep 2" }, { run = "sleep 3" }] }]`,
    'runner.toml': `images.registry = "${process.env.CLUSTER_REGISTRY}/bench"\ndefaults.sandbox = true`,
  });
  app.output(`${fill}; "$RUNNER" image push; ${COMMIT}; ${SETTINGS} "$RUNNER" lanes run warm --cluster`);
  return {
    app,
    before: () => app.run(`${SETTINGS} kubectl delete jobs --all; kubectl wait pods --all --for=delete`),
  };
}

function group(count, command) {
  const items = Array.from({ length: count }, (_, index) => `t${index}`);
  const tasks = items.map((name) => `tasks.${name} = "${command}"\n`).join('');
  return `${tasks}lanes.ci.steps = [{ parallel = ${JSON.stringify(items)} }]`;
}

const LANE = 'lanes run ci --cluster';

export const CLUSTER_CASES = {
  cluster: {
    title: 'a no-op on a cluster',
    target: 1.5,
    setUp() {
      const setting = onCluster('tasks.t = "true"');
      const [image] = /[^"\s]+\/bench@sha256:\w+/.exec(setting.app.output('cat runner.lock'));
      const wait = 'kubectl wait job/bare --for=condition=complete';
      return {
        ...setting,
        contenders: {
          runner: `${SETTINGS} "$RUNNER" run t --cluster`,
          'a bare Job': `${SETTINGS} kubectl create job bare --image ${image} -- true; ${wait}`,
        },
      };
    },
  },
  'cluster-parallel': {
    title: '16 items on a cluster that each sleep 10 s',
    target: 0.15,
    rounds: 1,
    setUp: () => ({
      ...onCluster(group(16, 'sleep 10')),
      warmsUp: false,
      contenders: { runner: `${SETTINGS} "$RUNNER" ${LANE}`, 'their sum': 'sleep 160' },
    }),
  },
  'cluster-outputs': {
    title: '1 GiB of outputs from a cluster',
    rounds: 1,
    setUp() {
      const task = (name, mebibytes) =>
        `tasks.${name} = { cmd = "head -c ${mebibytes}M /dev/urandom >out", outputs = ["out"] }\n`;
      const setting = onCluster(task('small', 128) + task('large', 1024), 'echo out >.gitignore');
      const { app } = setting;
      app.output(`${SETTINGS} ${watchingMemory('run small --cluster')}`);
      const note = `${peakOf(app).peak_mb} MB with 128 MiB`;
      return {
        ...setting,
        warmsUp: false,
        contenders: {
          runner: `${SETTINGS} ${watchingMemory('run large --cluster')}`,
          '`--isolated`': 'rm out; "$RUNNER" run large --isolated',
        },
        extras: () => ({ ...peakOf(app), note }),
      };
    },
  },
  'cluster-upload': {
    title: 'a no-op on a cluster, in 10,000 files of 100 MB that do not compress',
    rounds: 3,
    setUp: () => ({
      ...onCluster('tasks.t = "true"', 'mkdir files; head -c 100MB /dev/urandom | split -a 4 -b 10000 - files/'),
      warmsUp: false,
      contenders: { runner: `${SETTINGS} "$RUNNER" run t --cluster`, '`--isolated`': '"$RUNNER" run t --isolated' },
    }),
  },
  'cluster-many': {
    title: '200 no-ops on a cluster, 50 at once',
    rounds: 1,
    setUp() {
      const setting = onCluster(group(200, 'true'));
      const { app } = setting;
      app.write('../bin/kubectl', '#!/bin/sh\necho "$1" >>../calls\nexec "$CLUSTER_BIN/kubectl" "$@"\n');
      app.output('chmod +x ../bin/kubectl');
      const calls = () => app.output('sort ../calls | uniq -c | xargs');
      return {
        ...setting,
        warmsUp: false,
        contenders: {
          runner: `${SETTINGS} PATH="$PWD/../bin:$PATH" ${watchingMemory(LANE)}`,
          'one no-op': `${SETTINGS} "$RUNNER" run t0 --cluster`,
        },
        extras: () => ({ ...peakOf(app), note: `kubectl calls: ${calls()}` }),
      };
    },
  },
};
