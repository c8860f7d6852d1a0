// Java reads neither the usual variables for proxies nor a bundle of certificates, so it is given both in its own forms.

import { createHash } from 'node:crypto';
import type { Variables } from '../ecosystem.js';
import type { OwnRoute } from '../user-settings.js';

const TRUST_STORE = '/etc/runner-certificates.jks';

export const javaRoute: OwnRoute = {
  variables(usual) {
    const properties = [
      ...proxyProperties(usual),
      ...(usual.SSL_CERT_FILE ? [`javax.net.ssl.trustStore=${TRUST_STORE}`] : []),
    ];
    return { JAVA_TOOL_OPTIONS: properties.map((property) => `-D${property}`).join(' ') || undefined };
  },
  certificateFile: (bundle) => ({ path: TRUST_STORE, content: trustStoreOf(bundle) }),
};

function proxyProperties(usual: Variables): string[] {
  const proxies = ['http', 'https'].flatMap((scheme) => {
    const [, host, port = '80'] =
      /^(?:http:\/\/)?([\w.-]+|\[[\da-f:]+\])(?::(\d+))?\/?$/i.exec(usual[`${scheme}_proxy`] ?? '') ?? [];
    return host ? [`${scheme}.proxyHost=${host}`, `${scheme}.proxyPort=${port}`] : [];
  });
  if (proxies.length === 0) return [];
  // Java's patterns have no port and no range of addresses.
  const names = (usual.no_proxy ?? '')
    .split(/[\s,]+/)
    .flatMap((entry) => /^(?:\*?\.)?([\w*.-]+)(:\d+)?$/.exec(entry)?.[1] ?? []);
  const direct = new Set(['localhost', '127.*', '[::1]', ...names.flatMap((name) => [name, `*.${name}`])]);
  // Since 3.9, Maven follows these only if it is told to.
  return [...proxies, `http.nonProxyHosts=${[...direct].join('|')}`, 'aether.connector.http.useSystemProperties=true'];
}

function integer(value: number, bytes = 4): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

const sized = (content: Buffer | string, bytes: number): Buffer[] => [
  integer(content.length, bytes),
  Buffer.from(content),
];

/** The certificates in the JKS format, which every release reads without a password. It has the customary one. */
function trustStoreOf(bundle: string): Buffer {
  const certificates = [...bundle.matchAll(/-----BEGIN CERTIFICATE-----([^-]+)/g)]
    .map(([, text = '']) => Buffer.from(text, 'base64'))
    // One that is cut short would make Java refuse them all.
    .filter((bytes) => bytes.length > 4 && bytes.readUInt16BE(2) + 4 === bytes.length);
  const entries = certificates.flatMap((bytes, index) => {
    const [trustedCertificate, date] = [integer(2), Buffer.alloc(8)];
    return [trustedCertificate, ...sized(String(index), 2), date, ...sized('X.509', 2), ...sized(bytes, 4)];
  });
  const [magic, version] = [integer(0xfeedfeed), integer(2)];
  const body = Buffer.concat([magic, version, integer(certificates.length), ...entries]);
  const password = Buffer.from('changeit', 'utf16le').swap16();
  return Buffer.concat([body, createHash('sha1').update(password).update('Mighty Aphrodite').update(body).digest()]);
}
