import { Args, Flags } from '@oclif/core';
import { loadProject } from '../project/load.js';
import type { ReleasePlan } from '../release/plan.js';
import { printJson } from '../report/json.js';
import { printable } from '../report/text.js';
import { BaseCommand, dryRunFlag, reportFlags } from './support/base-command.js';
import { environmentFlags } from './support/environment-flags.js';
import { Invocation } from './support/invocation.js';
import { laneWork, planNamedLane, throwIfLaneFailed } from './support/launch-lane.js';
import { withStopper } from './support/signals.js';

export default class Release extends BaseCommand {
  static override summary = 'Bump the version, write the changelog, commit and tag.';
  static override description = 'Every check comes before the first write, and a failure leaves everything as it was.';
  static override examples = [
    '<%= config.bin %> release patch --dry-run',
    '<%= config.bin %> release 2.0.0 --pre-lane ci --push',
  ];
  static override args = {
    version: Args.string({ description: 'major, minor, patch or X.Y.Z', required: true, ignoreStdin: true }),
  };
  static override flags = {
    'no-bump': Flags.boolean({ default: false, summary: 'Change no version in any file.' }),
    'no-changelog': Flags.boolean({ summary: 'Leave CHANGELOG.md alone.' }),
    'no-tag': Flags.boolean({ summary: 'Make no tag.' }),
    push: Flags.boolean({ summary: 'Push the commit and the tag.' }),
    'pre-lane': Flags.string({ helpValue: 'LANE', summary: 'Run this lane first, and stop if it fails.' }),
    'allow-dirty': Flags.boolean({ summary: 'Go on although there are uncommitted changes.' }),
    ...dryRunFlag,
    ...reportFlags,
    trust: environmentFlags.trust,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Release);
    const [{ Git }, { planRelease }, { applyRelease }] = await Promise.all([
      import('../release/git.js'),
      import('../release/plan.js'),
      import('../release/apply.js'),
    ]);
    const invocation = new Invocation(loadProject(process.cwd()), flags);
    const git = new Git(invocation.project.root);
    const request = {
      target: args.version,
      extraFiles: invocation.project.releaseFiles,
      bump: !flags['no-bump'],
      changelog: !flags['no-changelog'],
      tag: !flags['no-tag'],
      push: flags.push,
      allowDirty: flags['allow-dirty'],
    };
    let plan = planRelease(git, request);
    const lane = flags['pre-lane'] === undefined ? undefined : planNamedLane(invocation, flags['pre-lane']);
    if (flags['dry-run']) {
      if (flags.json) printJson({ ...plannedJson(plan), no_bump: flags['no-bump'] });
      else process.stdout.write(planText(plan, 'Would release', flags['pre-lane']));
      return;
    }
    if (lane) {
      throwIfLaneFailed(await invocation.execute(laneWork(invocation, lane, flags)));
      // The lane may have changed files, a formatter for one.
      plan = planRelease(git, { ...request, target: plan.version, allowDirty: true });
    }
    // With signals caught, Ctrl-C ends the git command at hand, and what was done is undone.
    await withStopper(() => Promise.resolve(applyRelease(git, plan)));
    if (flags.json) printJson(releasedJson(plan));
    else process.stdout.write(planText(plan, 'Released'));
  }
}

function planText(
  { oldVersion, version, tag, createsTag, bumps, changelog, push }: ReleasePlan,
  verb: string,
  lane?: string,
): string {
  const steps = [
    ...(lane === undefined ? [] : [`lane    ${lane}`]),
    ...bumps.map(({ name }) => `bump    ${name}`),
    ...(changelog ? [`write   ${changelog.name}`] : []),
    `commit  chore: release ${tag}`,
    ...(createsTag ? [`tag     ${tag}`] : []),
    ...(push ? [`push    ${push.branch} to ${push.remote}`] : []),
  ];
  const heading = `${verb} ${version}${oldVersion === undefined ? '' : ` (was ${oldVersion})`}\n`;
  return printable(
    heading + steps.map((step) => `  ${step}\n`).join('') + (push ? '' : 'To publish it: git push --follow-tags\n'),
  );
}

function plannedJson({ version, tag, createsTag, bumps, changelog, push }: ReleasePlan): object {
  return {
    action: 'release',
    dry_run: true,
    version,
    files_to_bump: bumps.map(({ name }) => name),
    will_changelog: changelog !== undefined,
    will_tag: createsTag,
    will_push: push !== undefined,
    tag,
  };
}

function releasedJson({ oldVersion = '0.0.0', version, tag, createsTag, bumps, changelog, push }: ReleasePlan): object {
  return {
    action: 'release',
    dry_run: false,
    version,
    old_version: oldVersion,
    files_bumped: bumps.map(({ name }) => name),
    changelog_updated: changelog !== undefined,
    commit_created: true,
    tag_created: createsTag,
    tag,
    pushed: push !== undefined,
  };
}
