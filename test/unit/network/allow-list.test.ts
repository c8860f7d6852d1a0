import { expect, test } from 'vitest';
import { parseHostPattern } from '../../../src/settings/keys/network';
import { isAllowed, isLocalAddress } from '../../../src/network/allow-list';

test('loopback and link-local addresses are local, in every spelling', () => {
  const local = [
    '127.0.0.1',
    '127.8.9.1',
    '0.0.0.0',
    '169.254.169.254',
    '::1',
    '::',
    'fe80::1%eth0',
    '::ffff:127.0.0.1',
    '::ffff:a9fe:a9fe',
  ];
  const others = ['192.0.2.1', '10.0.0.1', '2001:db8::1'];
  expect([...local, ...others].filter(isLocalAddress)).toEqual(local);
});

test.each([
  ['API.example.com.', 22, true],
  ['a.b.example.org', 443, true],
  ['a.example.org', 80, false],
  ['example.org', 443, false],
  ['notexample.org', 443, false],
  ['api.example.com.other.test', 443, false],
  ['192.0.2.1', 443, false],
  ['[::1]', 443, false],
])('%s:%i allowed: %s', (host, port, expected) => {
  expect(isAllowed(['api.example.com', '*.example.org:443'], host, port)).toBe(expected);
});

test('an address, a URL or a bare wildcard cannot be listed', () => {
  expect(
    ['192.0.2.1', '0x7f.1', '*', 'a.*.com', 'https://a.com', 'a.com:0', 'a.com:70000', 'A.com:80'].flatMap(
      (text) => parseHostPattern(text) ?? [],
    ),
  ).toEqual(['a.com:80']);
});
