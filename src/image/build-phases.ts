import { startPhase, type Emit, type Phase, type PhaseOutcome, type StartedPhase } from '../model/events.js';
import { toolchainSteps, TOOLS_FOLDER } from './dockerfile.js';
import type { Recipe } from './recipe.js';
import type { SelectedPackage } from './selection.js';

/** How Docker and Podman announce a step. */
const STEP = /^(?:\[\d+\/\d+\] )?(?:Step|STEP) (\d+\/\d+) ?: (.*)/;

const BUILDER_NOISE =
  /^( ---> ((Running in )?[\da-f]{12}|Using cache)$|( ---> Removed|Removing) intermediate|Successfully (built|tagged) |Step \S+ : (ARG|LABEL|USER|FROM) )/;

/**
 * Tells one build as up to three phases: the toolchain, the other packages, and the setup commands. The Dockerfile has
 * them in that order, so a phase ends at the first step of a later one.
 */
export class BuildPhases {
  #current: StartedPhase;
  #upcoming: Phase[];

  constructor(
    private readonly report: Emit,
    private readonly recipe: Recipe,
  ) {
    const [first = { name: 'image', subject: recipe.base }, ...upcoming] = phasesOf(recipe);
    this.#current = startPhase(report, first);
    this.#upcoming = upcoming;
  }

  readonly emit: Emit = (event) => this.#current.emit(event);

  /** Takes a line of the builder's output. */
  hear(line: string, transient: boolean): void {
    if (BUILDER_NOISE.test(line)) return;
    const [, step, instruction] = STEP.exec(line) ?? [];
    if (instruction === undefined) return this.emit({ type: 'progress', line, transient });
    const words = scriptArguments(instruction);
    this.#advanceTo(phaseOf(this.recipe, words ?? [instruction]));
    this.emit({ type: 'progress', step, line: `> ${words?.join(' ') ?? instruction}` });
  }

  end(outcome: PhaseOutcome): void {
    this.#current.end(outcome);
  }

  #advanceTo(name: Phase['name'] | undefined): void {
    const next = this.#upcoming.find((phase) => phase.name === name);
    if (!next) return;
    this.#current.end('done');
    this.#current = startPhase(this.report, next);
    this.#upcoming = this.#upcoming.slice(this.#upcoming.indexOf(next) + 1);
  }
}

function isToolchain({ toolchain, node, copy }: SelectedPackage): boolean {
  return toolchain === true || node !== undefined || copy !== undefined;
}

function phasesOf({ packages, requests, setup }: Recipe): Phase[] {
  const toolchains = packages.filter(isToolchain);
  // Whatever comes from conda-forge is installed in the first stages, and so in the toolchain's time.
  const early = toolchains.length > 0 ? [...toolchains, ...packages.filter(({ conda }) => conda.length > 0)] : [];
  const isAskedFor = ({ name, request }: SelectedPackage): boolean => `${request.value}@`.startsWith(`${name}@`);
  const named = early.filter(isAskedFor);
  const tools = (named.length > 0 ? named : toolchains).map((each) =>
    isAskedFor(each) ? each.request.value : each.name,
  );
  const phases: Phase[] = [
    {
      name: 'toolchain',
      subject: [...new Set(tools)].join(', '),
      note: toolchains.find(({ request }) => request.origin.note)?.request.origin.note,
    },
    { name: 'packages', subject: requests.filter((request) => !tools.includes(request)).join(', ') },
    { name: 'setup', subject: setup.length > 1 ? `${setup.length} commands` : (setup[0] ?? '') },
  ];
  return phases.filter(({ subject }) => subject !== '');
}

/** The arguments of a step that calls install.sh. */
function scriptArguments(instruction: string): string[] | undefined {
  if (!instruction.startsWith(`RUN ["/bin/sh","${TOOLS_FOLDER}/install.sh"`)) return undefined;
  try {
    return (JSON.parse(instruction.slice('RUN '.length)) as string[]).slice(2);
  } catch {
    // A setup command can print a line that only looks like a step.
    return undefined;
  }
}

/** The phase that a step shows to have begun, if it is not the first. */
function phaseOf({ packages, setup }: Recipe, [step = '', ...words]: readonly string[]): Phase['name'] | undefined {
  if (step === 'setup') return setup.includes(words[0] ?? '') ? 'setup' : undefined;
  if (step === 'apt') {
    const names = words.map((word) => word.replace(/@.*/, '')).join();
    const isForToolchain = toolchainSteps(packages).some((apt) => apt.map(({ name }) => name).join() === names);
    return isForToolchain ? undefined : 'packages';
  }
  return step === 'npm' || step === 'pip' ? 'packages' : undefined;
}
