// The first run of a Node project, with no layer of its image and no download in any cache.
import { readFileSync } from 'node:fs';
import { project } from './harness.js';

/** Some of runner's own tools, which come to about 300 packages. */
const TOOLS = [
  '@oclif/core',
  '@peculiar/x509',
  'dependency-cruiser',
  'eslint',
  'knip',
  'nock',
  'proxy-chain',
  'tar-fs',
  'typescript',
  'typescript-eslint',
  'vitest',
];

/** What someone would write to get what runner gives: git, certificates, Node.js, npm and the dependencies. */
const dockerfile = (base) => `FROM ${base}
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates libatomic1 git && rm -rf /var/lib/apt/lists/*
COPY downloads /downloads
RUN mkdir -p /usr/local/lib/node_modules/npm && tar -xf /downloads/node-*.tgz -C /usr/local --strip-components 1 \\
  && tar -xf /downloads/npm-*.tgz -C /usr/local/lib/node_modules/npm --strip-components 1 \\
  && ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm && chmod +x /usr/local/bin/npm
WORKDIR /app
COPY package.json package-lock.json ./
RUN NODE_EXTRA_CA_CERTS=/downloads/extra.pem npm ci --no-audit --no-fund
COPY test.js ./
`;

export const FIRST_RUN_CASES = {
  first: {
    title: 'the first `run test --sandbox` of a Node project',
    target: 1,
    rounds: 3,
    setUp() {
      const { devDependencies } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
      const dependencies = Object.fromEntries(TOOLS.map((name) => [name, devDependencies[name]]));
      const app = project({
        'package.json': JSON.stringify({ scripts: { test: 'node test.js' }, dependencies }),
        'test.js': `require('eslint');`,
        '.nvmrc': '22\n',
        '.gitignore': 'node_modules\ndownloads\n',
        'runner.toml': 'defaults.sandbox = true',
      });
      app.output('npm install --package-lock-only --ignore-scripts; git init -q');
      const packages = Object.values(JSON.parse(app.output('cat package-lock.json')).packages).filter(
        ({ optional }) => !optional,
      );
      app.write('Dockerfile', dockerfile(JSON.parse(app.output('"$RUNNER" image bootstrap --dry-run --json')).base));

      const coldNpm = 'export npm_config_cache=$(mktemp -d -p ..)';
      const download = `mkdir -p downloads; cat /dev/null $NODE_EXTRA_CA_CERTS >downloads/extra.pem; npm pack --pack-destination downloads node-linux-${process.arch}@22 npm@10`;
      return {
        app,
        warmsUp: false,
        downloads: true,
        before: () => app.removeVolumes().then(() => app.run('rm -rf downloads runner.lock')),
        contenders: {
          // Only `lock --update` builds with no cached layer. It also lists the image's contents, which a first run does not.
          runner: `${coldNpm}; "$RUNNER" lock --update; "$RUNNER" run test --sandbox`,
          'a Dockerfile': `${coldNpm}; ${download}; docker build -q --no-cache --iidfile ../image .; docker run --rm $(cat ../image) npm test; cat ../image >>../images; echo >>../images`,
        },
        extras: () => ({ note: `${packages.length} packages` }),
        tearDown: () => app.run('docker rmi $(cat ../images)'),
      };
    },
  },
};
