import * as z from 'zod/mini';

/** No command, path or variable can carry a NUL. */
export const text = z.string('a string').check(z.refine((value) => !value.includes('\0'), 'free of NUL characters'));

export const nonEmptyText = text.check(z.refine((value) => value.trim() !== '', 'a string that is not blank'));

export const textList = z.array(text, 'a list of strings');

export const flag = z.boolean('true or false');
