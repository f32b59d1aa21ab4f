import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'undici';
import { describeError } from '../../../protocol/log.js';

/** How long a job rides out an outage of the API or its database, before it gives its room back. */
const PATIENCE_MS = 90_000;
const CALL_TIMEOUT_MS = 30_000;
const MAX_PAUSE_MS = 2000;

export class PlatformError extends Error {
  /** `fenced`: this attempt has been ended. `unreachable`: patience ran out. `refused`: the call can never succeed. */
  constructor(
    readonly kind: 'fenced' | 'unreachable' | 'refused',
    message: string,
  ) {
    super(message);
  }
}

function detailOf(status: number, body: Buffer): string {
  try {
    return JSON.parse(body.toString()).detail ?? `status ${status}`;
  } catch {
    return `status ${status}`;
  }
}

/** An attempt's calls to the API. Every one is safe to repeat, and is repeated until it is answered. */
export class PlatformLink {
  readonly #base: URL;
  readonly #token: string;
  /** Idle connections. A call never queues behind another, so a pulse is not held up by a large commit. */
  readonly #idle: Client[] = [];

  constructor(
    apiUrl: string,
    token: string,
    private readonly patienceMs: number = PATIENCE_MS,
  ) {
    this.#base = new URL(apiUrl);
    this.#token = token;
  }

  async #send(method: 'GET' | 'POST', route: string, body: Buffer | null): Promise<{ status: number; bytes: Buffer }> {
    const timeouts = { headersTimeout: CALL_TIMEOUT_MS, bodyTimeout: CALL_TIMEOUT_MS };
    const client = this.#idle.pop() ?? new Client(this.#base.origin, timeouts);
    try {
      const reply = await client.request({
        method,
        path: `${this.#base.pathname.replace(/\/$/, '')}/api/attempt/${route}`,
        headers: { authorization: `Bearer ${this.#token}`, 'content-type': 'application/json' },
        body,
      });
      return { status: reply.statusCode, bytes: Buffer.from(await reply.body.arrayBuffer()) };
    } finally {
      this.#idle.push(client);
    }
  }

  async bytes(method: 'GET' | 'POST', route: string, body?: object): Promise<Buffer> {
    const payload = body ? Buffer.from(JSON.stringify(body)) : null;
    let deadline: number | undefined;
    for (let pauseMs = 50; ; pauseMs = Math.min(pauseMs * 2, MAX_PAUSE_MS)) {
      const reply = await this.#send(method, route, payload).catch((error: unknown) => describeError(error));
      const status = typeof reply === 'string' ? 503 : reply.status;
      if (typeof reply !== 'string' && status < 300) return reply.bytes;
      const detail = typeof reply === 'string' ? reply : detailOf(status, reply.bytes);
      if (status === 401) throw new PlatformError('fenced', detail);
      if (status < 500 && status !== 408 && status !== 429)
        throw new PlatformError('refused', `The API refused the job's call "${route}": ${detail}`);
      deadline ??= Date.now() + this.patienceMs;
      if (Date.now() >= deadline)
        throw new PlatformError('unreachable', `The API at ${this.#base.origin} could not be used: ${detail}`);
      // Jitter keeps a thousand jobs from returning to a restarted API in step.
      await sleep(pauseMs * (0.5 + Math.random()));
    }
  }

  async json<T>(method: 'GET' | 'POST', route: string, body?: object): Promise<T> {
    return JSON.parse((await this.bytes(method, route, body)).toString());
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((client) => client.close()));
  }
}
