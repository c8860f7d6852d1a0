import { addNote } from './notes.js';

await addNote('Water the plants');
console.log('Added a note.');
