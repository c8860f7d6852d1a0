import type { Emit } from '../../model/events.js';
import type { Frame } from '../../system/frames.js';
import { quoteAll } from '../../system/shell-quoting.js';
import type { Stopper } from '../../system/stopper.js';
import type { Pod, PodSpec } from '../cluster.js';
import type { Container } from '../engine.js';
import { KubernetesContainer } from './container.js';
import type { Kubectl } from './kubectl.js';
import { AgentConnection } from './agent-connection.js';
import { AGENT, agentPathOf } from './manifest.js';
import { containerEnd, podEnd, type PodObject } from './pod-status.js';
import type { PodWatch } from './pod-watch.js';
import { PodProcess } from './process.js';

/** How long Kubernetes may take to say why a container has ended. */
const DIAGNOSIS_MS = 10_000;

export interface PodParts {
  readonly kubectl: Kubectl;
  readonly watch: PodWatch;
  readonly emit: Emit;
  readonly stopper: Stopper;
  readonly job: string;
  readonly spec: PodSpec;
  readonly object: PodObject;
  readonly removeJob: () => Promise<void>;
}

/** A running pod. When it or one of its containers ends, so do the processes there, with the cause as their failure. */
export class KubernetesPod implements Pod {
  readonly description: string;
  readonly agent = this.enter(AGENT);
  readonly pathOf = agentPathOf;
  readonly #processes = new Map<number, PodProcess>();
  readonly #connection: AgentConnection;
  #lastId = 0;
  #failure?: string;

  constructor(private readonly parts: PodParts) {
    const { kubectl, watch, emit, stopper, job, spec, object } = parts;
    this.description = `the pod ${object.metadata.name} on ${object.spec.nodeName}`;
    watch.on(job, this.#endWhatHasEnded);
    this.#connection = new AgentConnection({
      kubectl,
      stopper,
      pod: object.metadata.name,
      onFrame: (frame) => this.#handle(frame),
      onChange: (isConnected) =>
        emit({
          type: 'notice',
          text: `the connection to ${spec.title} ${isConnected ? 'is back' : 'has dropped; trying again'}`,
        }),
      onLost: (error) =>
        this.#fail(`${this.description} cannot be reached: ${error?.reason ?? 'the connection was lost'}`),
    });
  }

  enter(name: string): Container {
    return new KubernetesContainer((argv) => this.#startProcess(name, argv));
  }

  remove(): Promise<void> {
    this.#fail('its pod was removed');
    return this.parts.removeJob();
  }

  #startProcess(container: string, argv: readonly string[]): PodProcess {
    const id = ++this.#lastId;
    const started = new PodProcess(container, (type, body) => this.#connection.send(type, id, body));
    this.#processes.set(id, started);
    void started.closed.then(() => this.#processes.delete(id));
    this.#connection.send('S', id, `${container}\0${quoteAll(argv)}`);
    this.#endWhatHasEnded();
    return started;
  }

  #handle(frame: Frame): void {
    const target = this.#processes.get(frame.id);
    if (frame.type !== 'X') return target?.handle(frame);
    if (frame.body.length > 0) return target?.end({ status: Number(frame.body.toString()) });
    // No status means that the process's parent was killed too, most likely with its whole container.
    const failure = this.#withTitle('its processes were killed');
    setTimeout(() => target?.end({ failure }), DIAGNOSIS_MS).unref();
  }

  readonly #endWhatHasEnded = (): void => {
    const { watch, job, spec, object } = this.parts;
    const pod = watch.podOf(job) ?? object;
    const cause = podEnd(pod) ?? containerEnd(pod, spec, AGENT);
    if (cause !== undefined || this.#failure !== undefined) return this.#fail(cause ?? '');
    for (const running of this.#processes.values()) {
      const own = containerEnd(pod, spec, running.container);
      if (own !== undefined) running.end({ failure: this.#withTitle(own) });
    }
  };

  #fail(cause: string): void {
    this.#failure ??= this.#withTitle(cause);
    this.parts.watch.off(this.parts.job, this.#endWhatHasEnded);
    this.#connection.close();
    for (const running of this.#processes.values()) running.end({ failure: this.#failure });
  }

  #withTitle(cause: string): string {
    return `${this.parts.spec.title}: ${cause}`;
  }
}
