import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { KubeConfig } from '@kubernetes/client-node';

export interface Reply {
  status: number;
  retryAfterMs: number;
  body: string;
}

/**
 * One request to the API server, with the kubeconfig's credentials, TLS and proxy. The client's generated methods are
 * not used: they shake hands anew for every request, have no deadline, and drop the fields that their models lack.
 */
export class Transport {
  readonly server: string;
  readonly #config: KubeConfig;
  readonly #protocol: typeof http | typeof https;
  readonly #agent: http.Agent | undefined;

  constructor(config: KubeConfig) {
    const cluster = config.getCurrentCluster()!;
    this.#config = config;
    this.server = cluster.server.replace(/\/$/, '');
    this.#protocol = this.server.startsWith('http:') ? http : https;
    this.#agent = cluster.proxyUrl ? undefined : new this.#protocol.Agent({ keepAlive: true, timeout: 30_000 });
  }

  async send(method: string, path: string, body: unknown, timeoutMs: number): Promise<Reply> {
    const headers = { accept: 'application/json', 'accept-encoding': 'gzip', 'user-agent': 'dragline' };
    const options: https.RequestOptions = {
      method,
      headers: body ? { ...headers, 'content-type': 'application/json' } : headers,
    };
    await this.#config.applyToHTTPSOptions(options);
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await this.#request(path, { ...options, agent: this.#agent ?? options.agent, signal }, body);
      const bytes = await buffer(response);
      const plain = response.headers['content-encoding'] === 'gzip' ? await promisify(gunzip)(bytes) : bytes;
      const retryAfterMs = Number(response.headers['retry-after']) * 1000 || 0;
      return { status: response.statusCode!, retryAfterMs, body: plain.toString() };
    } catch (error) {
      throw signal.aborted ? new Error(`no answer within ${timeoutMs / 1000} s`) : error;
    }
  }

  #request(path: string, options: https.RequestOptions, body: unknown): Promise<http.IncomingMessage> {
    return new Promise((resolve, reject) => {
      const request = this.#protocol.request(this.server + path, options, resolve).on('error', reject);
      const payload = body ? Buffer.from(JSON.stringify(body)) : undefined;
      // Without a length, Node sends the body of a DELETE in a form that no server reads.
      if (payload) request.setHeader('content-length', payload.length);
      request.end(payload);
    });
  }
}
