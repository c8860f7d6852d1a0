import assert from 'node:assert/strict';
import { test } from 'node:test';
import { addNote, allNotes, migrate } from './notes.js';

test('a new database has only the note that is added', async () => {
  await migrate();
  await addNote('Call the plumber');
  assert.deepEqual(await allNotes(), ['Call the plumber']);
});
