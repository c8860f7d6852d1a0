import { Socket } from 'node:net';
import type { RunEvent } from '../../model/events.js';
import { plannedCall } from '../../model/plan.js';
import { loadProject } from '../../project/load.js';
import { formatDiagnostic } from '../../report/diagnostic.js';
import { webAddress } from '../../report/text.js';
import { checkCall } from '../../run/checks.js';
import type { RunContext } from '../../run/context.js';
import { runCalls } from '../../run/run.js';
import { Channel } from '../../system/channel.js';
import { RotatingLog } from '../../system/rotating-log.js';
import { RecordKeeper } from '../../named/record-keeper.js';
import { SandboxFolder, type SandboxRecord } from '../../named/records.js';
import type { Screen } from '../../named/screen.js';
import { ExitStatus, SandboxError, type Diagnostic } from '../../system/errors.js';
import { withTimeout } from '../../system/promises.js';
import { withStopper } from '../../system/signals.js';
import { Stopped, type Stopper } from '../../system/stopper.js';
import { approve } from '../shared/approval.js';
import { execute } from '../shared/execute.js';
import { Invocation } from '../shared/invocation.js';
import { planRun } from '../shared/plan.js';
import { WHERE_CHANGES_ARE } from './client.js';
import { Clients } from './clients.js';
import { waitForAddress } from './first-address.js';
import { JoinedCommands } from './joined-commands.js';
import { endingFor, plainDiagnostic, type Ending, type HolderChannel, type StartRequest } from './messages.js';
import { workOf, type SandboxWork } from './work.js';

/** How long the last output may take to reach a client, as the holder exits. */
const LAST_OUTPUT_MS = 5_000;

/** The background process of a named sandbox. It is told what to do on descriptor 3, by the runner that has started it. */
export async function holdSandbox(): Promise<void> {
  const starter: HolderChannel = new Channel(new Socket({ fd: 3 }));
  const request = await new Promise<StartRequest | undefined>((resolve) => {
    starter.onMessage = (message) => message.type === 'start' && resolve(message.request);
    void starter.closed.then(() => resolve(undefined));
  });
  try {
    if (request) await new Holder(request, starter).run();
  } catch (error) {
    starter.send(endingFor(error));
    await starter.end();
  }
}

/** Runs a named sandbox's task, or waits in its place, and keeps its record and its log. */
class Holder {
  readonly #folder: SandboxFolder;
  readonly #invocation: Invocation;
  readonly #work: SandboxWork;
  readonly #log: RotatingLog;
  readonly #clients: Clients;
  /** The address of each forwarded port, by its number in the container. */
  readonly #addresses = new Map<number, string>();
  readonly #keeper: RecordKeeper;
  #screen?: Screen;

  constructor(
    private readonly request: StartRequest,
    private readonly starter: HolderChannel,
  ) {
    const { name, flags, taskfile } = request;
    const project = { ...loadProject(process.cwd(), taskfile), warnings: [] };
    this.#work = workOf(project, request);
    this.#invocation = new Invocation(project, flags, undefined, {
      name,
      say: (text) => this.#say(text),
      onPending: ({ id }) => this.#keeper.update({ changes: [...this.#record.changes, id] }),
    });
    this.#folder = new SandboxFolder(this.#invocation.caller, project.root, name);
    const record = this.#folder.create(this.#work.calls.length > 0 ? this.#work.main.name : undefined);
    this.#keeper = new RecordKeeper(this.#folder, record, ({ message, hint }) =>
      this.#invocation.emit({
        type: 'warning',
        diagnostic: { message: `${message}, so \`runner ps\` is out of date`, hint },
      }),
    );
    this.#log = new RotatingLog(this.#folder.path);
    this.#clients = new Clients(this.#folder);
    // A holder has no standard error, so only its log can say why it has crashed.
    process.on('uncaughtExceptionMonitor', (error) =>
      this.#append(Buffer.from(this.#invocation.mask(`runner: ${error.stack ?? error.message}\n`))),
    );
  }

  get #record(): SandboxRecord {
    return this.#keeper.record;
  }

  async run(): Promise<void> {
    const { starter } = this;
    const { planRequest, subject, calls } = this.#work;
    const plan = await approve(this.#invocation, planRun(this.#invocation, planRequest), subject);
    if (calls.length > 0) {
      const { Screen } = await import('../../named/screen.js');
      this.#screen = new Screen(this.request.size, (bytes) => this.#append(bytes));
    }
    this.#invocation.observe((event) => this.#hear(event), { wantsOutput: false });

    const ending = await withStopper(async (stopper) => {
      void starter.closed.then(() => this.#record.state === 'starting' && stopper.stop('SIGTERM'));
      await this.#clients.listen(this.#record.socket, this.#screen, stopper);
      const unrecorded = this.#keeper.updateOnce({});
      if (unrecorded) throw unrecorded;
      starter.send({ type: 'accepted' });
      // Caught here, as a failure to bring changes back must not pass for the result of being stopped.
      return execute(this.#invocation, plan, (context) => this.#serve(context, stopper), stopper).catch(endingFor);
    }).catch((error: unknown) => endingFor(error instanceof Stopped ? abandoned(this.request.name) : error));
    await this.#finish(ending);
  }

  async #serve(context: RunContext, stopper: Stopper): Promise<Ending> {
    const { main, calls } = this.#work;
    const planned = plannedCall(context.plan, { task: main });
    const commands = new JoinedCommands({
      invocation: this.#invocation,
      request: this.request,
      context,
      environment: planned.environment,
      stopper,
    });
    this.#clients.serve(commands);
    try {
      const output = this.#screen?.output;
      if (!output) {
        await checkCall(context, planned, false);
        const session = await context.executor.open(planned.environment, stopper);
        this.#announceStart();
        return await stopper.race(session.lost ?? new Promise<never>(() => undefined));
      }
      // A command takes the terminal's input as it starts, by when its image is built and its dependencies are installed.
      const starting = {
        hasAddress: () => this.#addresses.size > 0,
        isBusy: async () => (await context.executor.isBusy?.()) ?? false,
      };
      const untilAddress = this.request.flags.detach ? () => waitForAddress(planned, starting) : undefined;
      this.#screen?.input.once('resume', () => this.#announceStart(untilAddress));
      const last = (await runCalls(context, calls, stopper, new Map(calls.map(({ task }) => [task, output])))).at(-1);
      if (!last?.error) this.#announceStart();
      return last?.error ? endingFor(last.error) : { type: 'end', status: last?.status ?? 0 };
    } catch (error) {
      stopper.throwIfStopped();
      throw error;
    } finally {
      await commands.end();
    }
  }

  /** The starter goes on hearing of forwarded ports for as long as `keepStarter` takes. */
  #announceStart(keepStarter = (): Promise<void> => Promise.resolve()): void {
    if (this.#record.state !== 'starting') return;
    this.#keeper.update({ state: 'running' });
    this.starter.send({ type: 'end', status: 0 });
    void keepStarter().then(() => this.starter.end());
  }

  async #finish(ending: Ending): Promise<void> {
    const { status, error } = ending;
    const hasStarted = this.#record.state === 'running';
    await this.#screen?.flush();
    if (error) this.#append(Buffer.from(this.#invocation.mask(formatDiagnostic('error', error, (_, text) => text))));
    const state =
      error && status === ExitStatus.sandbox ? 'failed' : this.#clients.wasToldToStop ? 'stopped' : 'exited';
    const unrecorded = this.#keeper.updateOnce({ state, exitStatus: status, error: error?.message, addresses: [] });
    const told = unrecorded && !error ? endingFor(unrecordedEnd(unrecorded, status)) : ending;
    this.#clients.stopListening();
    // A start that has failed leaves no name behind, unless there are changes to be found by it.
    if (!hasStarted && this.#record.changes.length === 0) this.#folder.remove();
    if (!hasStarted) this.starter.send(ending);
    const farewells = [this.starter.end(), this.#clients.end({ ...told, changes: this.#record.changes })];
    await withTimeout(LAST_OUTPUT_MS, Promise.all(farewells));
  }

  #hear(event: RunEvent): void {
    if (event.type === 'port-forwarded') this.#addresses.set(event.container, webAddress(event));
    if (event.type === 'port-closed') this.#addresses.delete(event.container);
    if (event.type.startsWith('port-')) this.#keeper.update({ addresses: [...this.#addresses.values()] });

    const sendable = sendableEvent(event, this.#invocation.mask);
    if (!sendable) return;
    if (this.#record.state === 'starting' || event.type === 'port-forwarded')
      this.starter.send({ type: 'event', event: sendable });
    this.#clients.tell(sendable);
  }

  #say(text: string): void {
    this.#append(Buffer.from(text));
    if (this.#record.state === 'running') this.#screen?.say(text);
  }

  #append(bytes: Buffer): void {
    this.#log.append(bytes);
    this.#clients.follow(bytes);
  }
}

/** The error of a holder that was signalled, and whose time ran out before it had taken the sandbox down. */
function abandoned(name: string): SandboxError {
  return new SandboxError(`the sandbox \`${name}\` took too long to end, so runner gave up waiting for it`, {
    hint: WHERE_CHANGES_ARE,
  });
}

function unrecordedEnd({ message, hint }: Diagnostic, status: number): SandboxError {
  return new SandboxError(`${message}; it has ended with status ${status}, but \`runner ps\` will show it as lost`, {
    hint,
  });
}

/** The events that a client shows too, as plain data and with no secret in them. */
function sendableEvent(event: RunEvent, mask: (text: string) => string): RunEvent | undefined {
  if (event.type === 'warning' || event.type === 'error')
    return {
      type: event.type,
      diagnostic: { ...plainDiagnostic(event.diagnostic), message: mask(event.diagnostic.message) },
    };
  if (event.type === 'progress') return { ...event, line: mask(event.line) };
  if (event.type === 'progress-started')
    return { ...event, phase: { ...event.phase, subject: mask(event.phase.subject) } };
  if (event.type === 'progress-ended')
    return { ...event, failedOutput: event.failedOutput && mask(event.failedOutput) };
  if (event.type === 'notice' || event.type === 'detail') return { ...event, text: mask(event.text) };
  return /^(port-forwarded|host-refused)/.test(event.type) ? event : undefined;
}
