import { setTimeout as sleep } from 'node:timers/promises';
import type { KubernetesObject, V1DeleteOptions } from '@kubernetes/client-node';
import { type Action, isPassing, type Refusal, readRefusal, refused, unreachable } from './refusals.js';
import type { Reply, Transport } from './transport.js';

export interface Patience {
  /** For one request. */
  timeoutMs: number;
  /** The pauses between tries. */
  backoffMs: readonly number[];
  /** The pause after a watch has ended. */
  rewatchMs: number;
}

export type Collection = Omit<Action, 'verb'>;
export type Selectors = { labelSelector?: string; fieldSelector?: string };

const PATIENCE: Patience = { timeoutMs: 10_000, backoffMs: [200, 600, 1800], rewatchMs: 5000 };
const METHODS = { get: 'GET', list: 'GET', create: 'POST', delete: 'DELETE' };
const GROUPS: Partial<Record<Action['resource'], string>> = {
  jobs: '/apis/batch/v1',
  leases: '/apis/coordination.k8s.io/v1',
  selfsubjectaccessreviews: '/apis/authorization.k8s.io/v1',
};
const PAGE_SIZE = 500;
const MAX_RETRY_AFTER_MS = 5000;
const WATCH_SECONDS = 300;

function pathOf({ resource, namespace }: Collection): string {
  const group = GROUPS[resource] ?? '/api/v1';
  return `${group}${namespace ? `/namespaces/${namespace}` : ''}/${resource}`;
}

/** The verbs that Dragline uses. Each retries what passes, and throws `ClusterError` for the rest. */
export class Api {
  readonly #transport: Transport;
  readonly #patience: Patience;

  constructor(transport: Transport, patience: Patience = PATIENCE) {
    this.#transport = transport;
    this.#patience = patience;
  }

  async get<T>(collection: Collection, name: string): Promise<T | undefined> {
    return this.#call<T>({ ...collection, verb: 'get' }, `/${name}`, ({ status }) => status === 404);
  }

  /** Undefined when the name is taken, perhaps by an earlier try whose answer was lost. */
  async create<T extends KubernetesObject>(collection: Collection, object: T): Promise<T | undefined> {
    return this.#call<T>({ ...collection, verb: 'create' }, '', ({ reason }) => reason === 'AlreadyExists', object);
  }

  /** Deletes that very object, never a later namesake. */
  async delete(collection: Collection, { metadata }: KubernetesObject, options: V1DeleteOptions): Promise<void> {
    const gone = ({ status, message }: Refusal): boolean =>
      status === 404 || /UID in (the )?precondition/.test(message);
    const body = { ...options, preconditions: { uid: metadata?.uid } };
    await this.#call({ ...collection, verb: 'delete' }, `/${metadata?.name}`, gone, body);
  }

  /** Keeps what `pick` returns of each object, so that only one page of whole objects is in memory. */
  async list<T, Picked = T>(
    collection: Collection,
    selectors: Selectors,
    pick?: (object: T) => Picked | undefined,
  ): Promise<Picked[]> {
    let picked: Picked[] = [];
    let token: string | undefined;
    let restarts = 0;
    for (;;) {
      const query = new URLSearchParams({ ...selectors, limit: String(PAGE_SIZE), ...(token && { continue: token }) });
      const expired = ({ status }: Refusal): boolean => status === 410 && restarts++ < 2;
      type Page = { items: T[] | null; metadata?: { continue?: string } };
      const page = await this.#call<Page>({ ...collection, verb: 'list' }, `?${query}`, expired);
      // The rest of an expired list is gone, and only a new one is consistent.
      if (!page) picked = [];
      for (const object of page?.items ?? []) {
        const value = pick ? pick(object) : (object as unknown as Picked);
        if (value !== undefined) picked.push(value);
      }
      token = page?.metadata?.continue;
      if (page && !token) return picked;
    }
  }

  /**
   * Tells of each object that matches, or comes to match, until the returned function is called. Every new connection
   * tells of all again, and faults are dropped: it is for news that would also arrive, later, by another way.
   */
  watch(collection: Collection, selectors: Selectors, listener: (object: KubernetesObject) => void): () => void {
    const query = new URLSearchParams({ ...selectors, watch: 'true', timeoutSeconds: String(WATCH_SECONDS) });
    let connection = new AbortController();
    let stopped = false;
    const listen = async (): Promise<void> => {
      for await (const line of this.#transport.lines(`${pathOf(collection)}?${query}`, connection.signal)) {
        const { type, object } = JSON.parse(line);
        if (type === 'ADDED') listener(object);
      }
    };
    const keepListening = async (): Promise<void> => {
      while (!stopped) {
        connection = new AbortController();
        // A connection can die without a word.
        const deadline = setTimeout(() => connection.abort(), (WATCH_SECONDS + 10) * 1000);
        await listen().catch(() => undefined);
        clearTimeout(deadline);
        await sleep(this.#patience.rewatchMs, undefined, { ref: false });
      }
    };
    void keepListening();
    return () => {
      stopped = true;
      connection.abort();
    };
  }

  /** Undefined for a refusal that is `expected`. */
  async #call<T>(
    action: Action,
    suffix: string,
    expected: (refusal: Refusal) => boolean,
    body?: unknown,
  ): Promise<T | undefined> {
    const pauses = [...this.#patience.backoffMs];
    for (;;) {
      let reply: Reply | undefined;
      try {
        reply = await this.#transport.send(
          METHODS[action.verb],
          pathOf(action) + suffix,
          body,
          this.#patience.timeoutMs,
        );
        if (reply.status < 300) return JSON.parse(reply.body);
      } catch (error) {
        if (pauses.length === 0) throw unreachable(action, this.#transport.server, error as Error);
      }
      if (reply && reply.status >= 300) {
        const refusal = readRefusal(reply.status, reply.body);
        if (expected(refusal)) return undefined;
        if (pauses.length === 0 || !isPassing(refusal)) throw refused(action, refusal);
      }
      const askedMs = Math.min(reply?.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
      await sleep(Math.max(pauses.shift()! * (0.5 + Math.random()), askedMs));
    }
  }
}
