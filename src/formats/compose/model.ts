// A Compose project as `docker compose config` would give it, with the place of each thing. Nothing here is judged yet.

import type { Origin, SourceFile, Sourced } from '../../model/source.js';
import type { Diagnostic } from '../../system/errors.js';

/** All that reading may learn of the machine. Paths are absolute, with `..` resolved and links not followed. */
export interface ComposeInputs {
  /** Where the search for the default file starts, and the last folder that it tries on its way up. */
  readonly start: string;
  readonly top: string;
  /** The files to read in place of the search and of `COMPOSE_FILE`. */
  readonly files?: readonly string[];
  readonly home: string;
  readonly callerVariables: Readonly<Record<string, string | undefined>>;
  exists(path: string): boolean;
  /** Undefined if there is no such file. Throws a `RunnerError` for one that may not be read. */
  read(path: string): SourceFile | undefined;
}

export interface ComposeProject {
  /** The files that were merged, first to last. Those that `include` and `extends` name are not among them. */
  readonly files: readonly string[];
  /** The project's name, unless that is its folder's. */
  readonly name?: string;
  /** Also those of inactive profiles. */
  readonly services: ReadonlyMap<string, ComposeService>;
  /** `COMPOSE_PROFILES`, from the caller or from `.env`. */
  readonly activeProfiles: readonly string[];
  /** The top-level volumes, each with the keys that it sets, such as `external` or `driver_opts`. */
  readonly volumes: ReadonlyMap<string, readonly Sourced<string>[]>;
  readonly warnings: readonly Diagnostic[];
}

export interface ComposeService {
  readonly name: string;
  readonly origin: Origin;
  /** Why this one service could not be read in full, such as a missing `env_file` or a `${A:?}`. The others still hold. */
  readonly problem?: Diagnostic;
  /** What is doubtful in this service alone, such as an unset variable. */
  readonly warnings: readonly Diagnostic[];
  /** The caller's variables that are set and have had a say in this service, also by way of `.env` or an `env_file`. */
  readonly callerVariables: readonly string[];
  readonly image?: Sourced<string>;
  readonly hasBuild: boolean;
  /** Undefined keeps the image's. */
  readonly command?: readonly string[];
  readonly entrypoint?: readonly string[];
  /** `environment` over `env_file`. */
  readonly environment: ReadonlyMap<string, string>;
  /** With ranges spelt out. */
  readonly ports: readonly Sourced<ComposePort>[];
  readonly expose: readonly number[];
  /** `volumes`, and `tmpfs` too. */
  readonly volumes: readonly Sourced<ComposeMount>[];
  /** `secrets` and `configs`, each as the file that it puts in the container. */
  readonly files: readonly Sourced<ComposeFile>[];
  /** `depends_on`, and what `links`, `volumes_from` and `network_mode: service:…` add to it. */
  readonly dependsOn: ReadonlyMap<string, ComposeDependency>;
  readonly healthcheck?: ComposeHealthcheck;
  readonly profiles: readonly string[];
  /** Its host names beyond its own: `container_name`, `hostname`, network aliases, and those that others' `links` give it. */
  readonly aliases: readonly string[];
  readonly user?: string;
  readonly workingDirectory?: string;
  readonly sharedMemoryBytes?: number;
  readonly stopSignal?: string;
  readonly stopSeconds?: number;
  /** Every other key of the specification that is set, `networks` too, after interpolation. Extensions (`x-*`) are not. */
  readonly otherKeys: ReadonlyMap<string, Sourced<unknown>>;
}

export interface ComposePort {
  readonly target: number;
  /** Undefined where the engine would choose. Of a range for one target, the first. */
  readonly published?: number;
  readonly hostIp?: string;
  readonly protocol: string;
}

export interface ComposeMount {
  /** `volume`, `bind`, `tmpfs`, or a rarer type as it is written. */
  readonly type: string;
  /** A bind's absolute path, or a volume's key. Undefined for an anonymous volume. */
  readonly source?: string;
  readonly target: string;
  readonly readOnly: boolean;
  /** Whatever else it asks for, such as `z`, `rshared` or `subpath`. */
  readonly options: readonly string[];
}

export interface ComposeFile {
  readonly target: string;
  /** An absolute path, or the text itself from `content` or `environment`. Neither, for an external one. */
  readonly path?: string;
  readonly content?: string;
}

export interface ComposeDependency {
  readonly condition: 'service_started' | 'service_healthy' | 'service_completed_successfully';
  readonly required: boolean;
}

export interface ComposeHealthcheck {
  /** The words to run, with `/bin/sh -c` in front of a shell's text. Empty turns the check off; undefined keeps the image's. */
  readonly test?: readonly string[];
  readonly intervalSeconds?: number;
  readonly timeoutSeconds?: number;
  readonly startPeriodSeconds?: number;
  readonly startIntervalSeconds?: number;
  readonly retries?: number;
}
