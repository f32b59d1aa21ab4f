import { request as httpRequest, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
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

  constructor(
    apiUrl: string,
    token: string,
    private readonly patienceMs: number = PATIENCE_MS,
  ) {
    this.#base = new URL(apiUrl);
    this.#token = token;
  }

  /** On Node's own client: undici's request API would add a fifth to the start of every job. */
  async #send(method: 'GET' | 'POST', route: string, body: Buffer | null): Promise<{ status: number; bytes: Buffer }> {
    const request = this.#base.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
    const url = `${this.#base.href.replace(/\/$/, '')}/api/attempt/${route}`;
    const headers = { authorization: `Bearer ${this.#token}`, 'content-type': 'application/json' };
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      const call = request(url, { method, headers, timeout: CALL_TIMEOUT_MS }, resolve);
      call.on('timeout', () => call.destroy(new Error(`no answer in ${CALL_TIMEOUT_MS / 1000} s`)));
      call.on('error', reject).end(body);
    });
    const chunks: Buffer[] = [];
    for await (const chunk of reply) chunks.push(chunk);
    return { status: reply.statusCode!, bytes: Buffer.concat(chunks) };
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
}
