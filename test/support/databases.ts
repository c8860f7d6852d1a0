import { once } from 'node:events';
import { createServer } from 'node:net';
import { postgresOn, redisOn } from './database-images.js';
import { imageWith } from './servers';

export const postgresImage = () => postgresOn(imageWith('postgres'));
export const redisImage = () => redisOn(imageWith('redis'));

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
