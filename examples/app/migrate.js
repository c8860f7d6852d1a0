import { migrate } from './notes.js';

await migrate();
console.log('The table is there.');
