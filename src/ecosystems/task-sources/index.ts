import { composer } from './composer.js';
import { deno } from './deno.js';
import { django } from './django.js';
import { gradle, maven } from './java.js';
import { just } from './just.js';
import { laravel } from './laravel.js';
import { mise } from './mise.js';
import { rails } from './rails.js';
import type { TaskSource } from './source.js';
import { task } from './task.js';

/** The first to have a name gets it, so the files that a project writes its tasks in come before the frameworks. */
export const TASK_SOURCES: readonly TaskSource[] = [
  just,
  task,
  mise,
  deno,
  composer,
  django,
  rails,
  laravel,
  gradle,
  maven,
];
