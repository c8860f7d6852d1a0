import { createServer } from 'node:http';
import { createClient } from '@redis/client';
import { allNotes } from './notes.js';

const cache = await createClient({ url: process.env.REDIS_URL }).connect();

createServer(async (_, response) => {
  const page = { notes: await allNotes(), visits: await cache.incr('visits') };
  response.setHeader('content-type', 'application/json').end(`${JSON.stringify(page)}\n`);
}).listen(3000, () => console.log('Listening on port 3000.'));
