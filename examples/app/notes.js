import pg from 'pg';

const database = new pg.Pool({ connectionString: process.env.DATABASE_URL, allowExitOnIdle: true });

export const migrate = () => database.query('create table if not exists notes (text text primary key)');

export const addNote = (text) => database.query('insert into notes values ($1) on conflict do nothing', [text]);

export const allNotes = async () => (await database.query('select text from notes')).rows.map(({ text }) => text);
