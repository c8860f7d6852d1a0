import { expect, test } from 'vitest';
import { covers, describeGrant, requestsOf } from '../../../src/trust/grants';
import { CALLER, environmentWith, EVERY_GRANT } from '../../support/environments';

const askedFor = (settings: string, flags = {}) => requestsOf(environmentWith(settings, { flags }), CALLER);

test('each grant has the kind and subject under which approvals are stored, and its question', () => {
  expect(askedFor(EVERY_GRANT).map((grant) => [grant.kind, grant.subject, describeGrant(grant)])).toEqual([
    ['read', '/data', 'read /data'],
    ['write', '/out', 'read and write /out'],
    ['variable', 'TOKEN', 'read your variable TOKEN'],
    ['ssh-agent', '', 'use the keys in your SSH agent'],
    ['host-network', '', "use this machine's own network, with all that listens on its loopback"],
    ['port', '0.0.0.0:8080', 'accept connections from other machines on 0.0.0.0:8080'],
    ['secret', 'KEY=api.example.com', 'have your variable KEY sent to api.example.com'],
    ['host-port', '5432', "connect to port 5432 of this machine's loopback"],
    ['host-port', '4873', "connect to port 4873 of this machine's loopback"],
  ]);
});

test('what the user typed needs no approval', () => {
  expect(askedFor('', { 'host-port': ['1'], env: ['TOKEN'], patch: ['/data:rw'], network: 'host' })).toEqual([]);
  expect(askedFor('', { host: true })).toEqual([]);
});

test('a file that takes a task out of its sandbox asks for that alone', () => {
  expect(askedFor(`${EVERY_GRANT}\nsandbox = false`).map(describeGrant)).toEqual([
    'run "t" on the host, not in a sandbox',
  ]);
});

test.each([
  ['mount', 'build', []],
  ['mount', '.git/hooks', ['write']],
  ['review', 'build', ['write']],
])('under %s, a writable patch of %s in the project needs %j', (mode, path, kinds) => {
  const grants = askedFor(`workspace = "${mode}"\npatches.dir = { "${path}" = "rw" }`);
  expect(grants.map(({ kind }) => kind)).toEqual(kinds);
});

test.each([
  ['write', '/a', 'read', '/a/b', true],
  ['read', '/a', 'write', '/a', false],
  ['read', '/a', 'read', '/ab', false],
  ['host-port', '80', 'port', '80', false],
])('whether %s %s covers %s %s is %s', (kind, subject, wantedKind, wantedSubject, isCovered) => {
  expect(covers({ kind, subject }, { kind: wantedKind, subject: wantedSubject })).toBe(isCovered);
});
