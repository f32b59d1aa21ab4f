import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { Credentials } from './credentials.js';

export interface Reply {
  status: number;
  retryAfterMs: number;
  body: string;
}

class NoCredentials extends Error {}

/** Getting credentials may run a program or call a server, and counts towards the request's time. */
function beforeAbort(applying: Promise<void>, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(new NoCredentials("the kubeconfig's credential plugin gives no answer"));
    signal.addEventListener('abort', abort);
    applying.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/**
 * One request to the API server, with the kubeconfig's credentials, TLS and proxy. The client's generated methods are
 * not used: they shake hands anew for every request, have no deadline, and drop the fields that their models lack.
 */
export class Transport {
  readonly server: string;
  readonly #config: Credentials;
  readonly #protocol: typeof http | typeof https;
  readonly #agent: http.Agent | undefined;

  constructor(config: Credentials) {
    const cluster = config.getCurrentCluster()!;
    this.#config = config;
    this.server = cluster.server.replace(/\/$/, '');
    this.#protocol = this.server.startsWith('http:') ? http : https;
    this.#agent = cluster.proxyUrl ? undefined : new this.#protocol.Agent({ keepAlive: true, timeout: 30_000 });
  }

  async send(method: string, path: string, body: unknown, timeoutMs: number): Promise<Reply> {
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await this.#open(path, { method, signal, headers: { 'accept-encoding': 'gzip' } }, body);
      if (response.statusCode === 401) this.#config.forget();
      const bytes = await buffer(response);
      const plain = response.headers['content-encoding'] === 'gzip' ? await promisify(gunzip)(bytes) : bytes;
      const retryAfterMs = Number(response.headers['retry-after']) * 1000 || 0;
      return { status: response.statusCode!, retryAfterMs, body: plain.toString() };
    } catch (error) {
      throw signal.aborted && !(error instanceof NoCredentials)
        ? new Error(`no answer within ${timeoutMs / 1000} s`)
        : error;
    }
  }

  /** The lines of a reply, as they come. */
  async *lines(path: string, signal: AbortSignal): AsyncGenerator<string> {
    let rest = '';
    for await (const chunk of (await this.#open(path, { signal })).setEncoding('utf8')) {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop()!;
      yield* lines;
    }
  }

  async #open(path: string, own: https.RequestOptions, body?: unknown): Promise<http.IncomingMessage> {
    const payload = body ? Buffer.from(JSON.stringify(body)) : undefined;
    // Without a length, Node sends the body of a DELETE in a form that no server reads.
    const content = payload && { 'content-type': 'application/json', 'content-length': payload.length };
    const headers = { accept: 'application/json', 'user-agent': 'dragline', ...content, ...own.headers };
    const options: https.RequestOptions = { ...own, headers };
    await beforeAbort(this.#config.applyToHTTPSOptions(options), own.signal!);
    options.agent = this.#agent ?? options.agent;
    return new Promise((resolve, reject) => {
      this.#protocol
        .request(this.server + path, options, resolve)
        .on('error', reject)
        .end(payload);
    });
  }
}
