// The questions that every setting answers. None has a default answer, so that no guard can be forgotten.
import type { Environment, Service, Settings } from '../model/environment.js';
import type { Field, GrantKindOf, SettingValues, Written } from '../model/settings.js';
import type { Origin, Sourced } from '../model/source.js';
import type { EnvFile } from '../model/variables.js';
import type { Caller } from '../system/caller.js';
import type { Display } from './display.js';
import type { Flag, Form } from './reading.js';

export type Setting<F extends Field> = Descriptor<
  Written<F>,
  SettingValues[F],
  [GrantKindOf<F>] extends [never] ? 'none' : Grants<SettingValues[F], GrantKindOf<F>>
>;

type Answer<Value, Result> = (value: Value, environment: Environment) => Result;

/** `Layer` is the setting's type in one layer, and `Value` its type in an environment. */
export interface Descriptor<Layer, Value, Grant> {
  readonly key: string;
  readonly alias?: string;
  /** For editors, through the JSON Schema. */
  readonly description: string;
  readonly form: Form<Layer> | 'flag only';
  /** Whether a value under a misspelt key was plainly meant to restrict a task. The key is then refused, not ignored. */
  readonly nearMiss: 'ignored' | ((value: unknown) => boolean);
  /** By name. Of several that are given, the first counts. */
  readonly flags: Readonly<Record<string, Flag<Layer>>>;
  /** `written` is what the layers that have the setting say, weakest first. */
  readonly merge: (written: readonly Layer[], context: MergeContext) => Value;
  readonly explain: Display<Value> | 'not shown';
  /** The lines with which `explain` begins, on what a sandboxed task can reach. */
  readonly overview: 'not shown' | { readonly under: Heading; readonly lines: Answer<Value, readonly string[]> };
  /** What the setting gives beyond the project and the outbound network, which the user must approve. */
  readonly grant: Grant;
  /** How a later run is measured against an earlier one, to ask the user about a limit that has been loosened. */
  readonly widening: 'none' | 'by its grant' | WideningRule<Value>;
  /**
   * What it is in the user's personal file. A function tells a value that restricts, and so holds in every run, from one
   * that adds. A project that goes beyond a restriction, by the aspects of `widening`, needs a grant.
   */
  readonly personal: 'adds' | 'adds to the image' | ((written: Layer) => boolean);
  /** A restriction that the host cannot enforce is refused, never ignored. */
  readonly onHost: 'holds' | 'ignored' | Answer<Value, HostRefusal | undefined>;
  readonly onCluster: 'holds' | 'ignored' | Answer<Value, ClusterRefusal | undefined>;
  /** What the containers that download and install a task's dependencies get. */
  readonly inInstall: 'inherited' | ((value: Value, install: Install) => Value);
  readonly inService: 'inherited' | ((value: Value, service: Service, task: Environment) => Value);
  /** 'by the image' is for what the digests of the image and of the installed dependencies already take in. */
  readonly inFingerprint: 'no' | 'by the image' | FingerprintRule<Value>;
  /** What tasks must have in common to share a container, beyond its spec, mounts and baseline variables. */
  readonly inIdentity: 'no' | 'by the spec' | Answer<Value, unknown>;
  /** Whether a command that joins a named sandbox must agree with what that was started with. */
  readonly forJoining: 'may differ' | Agreement<Value>;
}

/** What is settled before the layers are merged, and what a merge can look up. */
export interface MergeContext extends Pick<Environment, 'sandbox' | 'profile' | 'root' | 'top' | 'topdir' | 'account'> {
  readonly flags: Settings;
  readonly isIsolated: boolean;
  readonly callerHome: string;
  /** The declared packages that give way to a detected version of the same tool. */
  readonly superseded: readonly string[];
  readonly realPathOf: (path: string) => string;
  /** Whether these patterns of `hide` match a path from the root. */
  readonly wouldHide: (patterns: readonly Sourced<string>[], path: string) => boolean;
  readonly envFileAt: (path: Sourced<string>, context: MergeContext) => EnvFile;
  /** The services with these names, or with no list those that the task gets unasked. */
  readonly findServices: (
    names: readonly Sourced<string>[] | undefined,
    context: MergeContext,
  ) => readonly Sourced<Service>[];
  readonly merged: <F extends Field>(field: F) => SettingValues[F];
}

export type Heading = 'Files' | 'Network' | 'From you';

export interface Grants<Value, Kind extends string> {
  /** What the user is asked to allow. `shown` is the subject, quoted if need be. */
  readonly wording: Readonly<Record<Kind, (shown: string, subject: string) => string>>;
  /** The grants that a sandboxed task needs. */
  readonly of: Answer<Value, readonly { readonly kind: Kind; readonly subject: string; readonly origin: Origin }[]>;
}

/** How much a task is allowed in one aspect. `true` is no limit, a list names what is allowed, a number is a maximum. */
export type Allowance = true | number | readonly string[];

export interface Aspect<Value> {
  readonly storedAs: 'list' | 'number';
  /** The task's allowance. Undefined if a flag has decided, which says nothing about what the files allow. */
  readonly of: Answer<Value, Allowance | undefined>;
  /** Whether an item of an earlier allowance takes in another, if more than an equal one can. */
  readonly covers?: (earlier: string, item: string) => boolean;
  /** What the task could do without the limit. Unset where another aspect says so. */
  readonly unlimited?: string;
  /** What the task could do with a wider allowance than before. */
  readonly wider?: (added: string) => string;
}

/** What `trust/` records of a setting, to notice when the files have loosened it. */
type WideningRule<Value> =
  /** Limits, by the names under which approvals store them. */
  | { readonly aspects: Readonly<Record<string, Aspect<Value>>> }
  /** Ways for a restricted task to pass something out, read-only paths of the project, or patterns of hidden paths. */
  | { readonly adds: 'channels' | 'protects' | 'hides'; readonly of: Answer<Value, readonly string[]> };

export interface HostRefusal {
  readonly origin: Origin;
  /** Completes "would run on the host, where …". By default, that the key cannot be enforced. */
  readonly reason?: string;
  /** The flag that lifts the restriction. */
  readonly escape?: string;
}

export interface ClusterRefusal {
  readonly origin: Origin;
  /** Completes "a cluster cannot honour …". */
  readonly what: string;
  readonly hint: string;
}

export interface Install {
  /** A `download` has the open network. An `install` runs code, and so has only the task's. */
  readonly purpose: 'download' | 'install';
  /** The secrets of the user's registries. */
  readonly registrySecrets: Environment['secrets'];
  readonly keepsVariable: (name: string, isInherited: boolean) => boolean;
}

export interface FingerprintRule<Value> {
  readonly part: 'settings' | 'variables' | 'services';
  /** A new setting gives an empty list while it is unset, so that what earlier releases have recorded still matches. */
  readonly of: (value: Value, environment: Environment, caller: Caller) => readonly unknown[];
}

interface Agreement<Value> {
  /** The setting in words. Two environments agree if their words do. */
  readonly show: Answer<Value, string>;
  /** What to call the setting, if not by its key. */
  readonly label?: string;
  /** Whether two environments agree even though their words differ. */
  readonly isExcused?: (running: Environment, wanted: Environment) => boolean;
}
