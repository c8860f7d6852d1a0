import { Flags } from '@oclif/core';

/** For `run` and `lanes run`. */
export const jobFlags = {
  force: Flags.boolean({ summary: 'Run tasks even if they are up to date.' }),
  junit: Flags.string({ helpValue: 'FILE', summary: 'Write a JUnit report.' }),
  'shell-on-failure': Flags.boolean({ summary: 'Open a shell where a task has failed, before its container goes.' }),
};
