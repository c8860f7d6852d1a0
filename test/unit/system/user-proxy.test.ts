import { expect, test } from 'vitest';
import { userProxyFor } from '../../../src/system/user-proxy';

const isDirect = (no_proxy, hostname, port = 443) =>
  userProxyFor({ https_proxy: 'proxy.test:3128', no_proxy }, { hostname, port, isTls: true }) === undefined;

test.each([
  ['*', 'a.test'],
  ['other.test, a.test', 'b.a.test'],
  ['.a.test', 'a.test'],
  ['*.a.test:443', 'b.a.test'],
  ['A.Test', 'a.TEST.'],
  ['bücher.test', 'xn--bcher-kva.test'],
  ['a.test:5000', 'a.test', 5000],
  ['10.1.2.3', '10.1.2.3'],
  ['10.1.2.3:443', '10.1.2.3'],
  ['10.9.9.9/8', '10.1.2.3'],
  ['10.0.0.0/8', '[::ffff:a01:203]'],
  ['fd00::1', '[fd00:0::1]'],
  ['[fd00::1]', 'fd00::1'],
  ['[FD00::1]:443', '[fd00::1]'],
  ['fd00::/8', '[fd12::1]'],
])('%s exempts %s', (...args) => {
  expect(isDirect(...args)).toBe(true);
});

test.each([
  ['', 'a.test'],
  ['a.test', 'aa.test'],
  ['a.test:5000', 'a.test'],
  ['10.1.2.3:80', '10.1.2.3'],
  ['2.3', '10.1.2.3'],
  ['10.0.0.0/8', '11.0.0.1'],
  ['10.0.0.0/8', 'a.test'],
  ['10.0.0.0/33', '10.0.0.0'],
  ['::/0', '10.0.0.1'],
  ['[fd00::1]:80', '[fd00::1]'],
  ['fd00::/8', '[fe00::1]'],
  [':443 . / a/8', 'a.test'],
])('%s does not exempt %s', (...args) => {
  expect(isDirect(...args)).toBe(false);
});
