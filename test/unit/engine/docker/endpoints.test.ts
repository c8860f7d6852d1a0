import { expect, test } from 'vitest';
import { endpointsFor } from '../../../../src/engine/docker/endpoints';

const endpoints = (variables) => endpointsFor({ home: '/nowhere/ada', uid: 501, variables });

test("with nothing chosen, each product's socket is tried, Docker's own first", () => {
  const addresses = endpoints({}).map(({ address }) => address.replace('unix://', ''));
  expect(addresses[0]).toBe('/var/run/docker.sock');
  expect(addresses).toEqual(
    expect.arrayContaining([
      '/run/user/501/docker.sock',
      '/run/user/501/podman/podman.sock',
      ...['.docker/run', '.orbstack/run', '.colima/default'].map((folder) => `/nowhere/ada/${folder}/docker.sock`),
    ]),
  );
});

test.each([
  [{ DOCKER_HOST: 'engine:2375' }, undefined],
  [{ DOCKER_HOST: 'tcp://engine:2376' }, { folder: '/nowhere/ada/.docker', verifies: true }],
  [
    { DOCKER_HOST: 'tcp://engine', DOCKER_TLS_VERIFY: '1', DOCKER_CERT_PATH: '/certs' },
    { folder: '/certs', verifies: true },
  ],
  [
    { DOCKER_HOST: 'tcp://engine', DOCKER_TLS: '1', DOCKER_CONTEXT: 'other' },
    { folder: '/nowhere/ada/.docker', verifies: false },
  ],
])('%j is the only place tried', (variables, tls) => {
  expect(endpoints(variables)).toEqual([
    { address: expect.stringMatching(/^tcp:\/\/engine/), source: 'DOCKER_HOST', tls },
  ]);
});
