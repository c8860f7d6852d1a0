// What the holder of a shared set of services and its clients say to each other. docs/protocol.md describes the exchange.
import { deserialize, serialize } from 'node:v8';
import type { Channel } from '../system/channel.js';
import type { Diagnostic } from '../system/errors.js';
import type { ServiceState } from './running-service.js';
import type { ServiceOrder } from './service-container.js';

/** Raised with any change to `join`, `start`, their answers or an order. `status` and `stop` stay as they are. */
export const PROTOCOL_VERSION = 1;

export type ClientMessage =
  /** The set lasts at least as long as this connection. `orders` is for a set that has yet to be made. */
  | { readonly type: 'join'; readonly orders: string }
  /** `secrets` are to be kept out of messages and logs. */
  | { readonly type: 'start'; readonly id: number; readonly orders: string; readonly secrets: readonly string[] }
  /** The set lasts with no client, until a `stop`. */
  | { readonly type: 'keep' }
  | { readonly type: 'stop' }
  | { readonly type: 'status' };

export interface ServiceStatus {
  readonly name: string;
  readonly state: ServiceState;
  readonly openPorts: readonly number[];
  readonly keepsData: boolean;
  readonly lacksData: boolean;
}

export interface SetStatus {
  readonly type: 'status';
  /** How many runs have joined it. */
  readonly runs: number;
  readonly isKept: boolean;
  readonly services: readonly ServiceStatus[];
}

export type HolderMessage =
  | { readonly type: 'joined'; readonly network: string; readonly wasUp: boolean }
  | { readonly type: 'refused'; readonly error: Diagnostic }
  | {
      readonly type: 'ready';
      readonly id: number;
      readonly name: string;
      readonly address: string;
      readonly lacksData: boolean;
    }
  | { readonly type: 'failed'; readonly id: number; readonly name: string; readonly error: Diagnostic }
  | { readonly type: 'warning' | 'error'; readonly diagnostic: Diagnostic }
  | SetStatus;

export type ClientChannel = Channel<ClientMessage, HolderMessage>;
export type HolderChannel = Channel<HolderMessage, ClientMessage>;

/** An order has maps, which JSON lacks, and functions that find places in files, which only its sender can call. */
export const encodeOrders = (orders: readonly ServiceOrder[]): string => serialize(dataOf(orders)).toString('base64');
export const decodeOrders = (text: string): ServiceOrder[] =>
  deserialize(Buffer.from(text, 'base64')) as ServiceOrder[];

function dataOf(value: unknown): unknown {
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, dataOf(item)]));
  if (Array.isArray(value)) return value.map(dataOf);
  if (typeof value !== 'object' || value === null) return typeof value === 'function' ? undefined : value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, dataOf(item)]));
}
