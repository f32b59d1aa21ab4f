/** The AWS SDK reads no proxy variables, so where they are set, undici carries its requests. */
import { Readable } from 'node:stream';
import { Agent, type Dispatcher, ProxyAgent } from 'undici';
import { serviceProxy } from '../../../protocol/proxy-variables.js';

interface SdkRequest {
  method: string;
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string | string[] | null>;
  headers: Record<string, string>;
  body?: string | Uint8Array | Readable;
}

interface SdkHandler {
  handle(request: SdkRequest): Promise<{ response: { statusCode: number; headers: object; body: Readable } }>;
}

/** As the request's signature spells it. */
const encode = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

function targetOf({ path, query = {} }: SdkRequest): string {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().map((value) => (value === null ? encode(name) : `${encode(name)}=${encode(value)}`)),
  );
  return pairs.length > 0 ? `${path}?${pairs.join('&')}` : path;
}

export function proxyingHandler(timeouts: { connectionTimeout: number; socketTimeout: number }): SdkHandler {
  const { connectionTimeout: connectTimeout, socketTimeout } = timeouts;
  const dispatchers = new Map<string | undefined, Dispatcher>();

  function dispatcherFor(origin: URL): Dispatcher {
    const uri = serviceProxy(origin, process.env);
    // Proxies seldom open tunnels to ports other than 443, so plain HTTP is handed to them as it is.
    const dispatcher =
      dispatchers.get(uri) ??
      (uri ? new ProxyAgent({ uri, proxyTunnel: false, connectTimeout }) : new Agent({ connectTimeout }));
    dispatchers.set(uri, dispatcher);
    return dispatcher;
  }

  return {
    async handle(request) {
      const { protocol, hostname, port, method } = request;
      const origin = new URL(`${protocol}//${hostname}${port ? `:${port}` : ''}`);
      const reply = await dispatcherFor(origin).request({
        origin: origin.origin,
        path: targetOf(request),
        method,
        // undici refuses this header, which no signature covers.
        headers: Object.fromEntries(Object.entries(request.headers).filter(([name]) => !/^expect$/i.test(name))),
        body: request.body ?? null,
        headersTimeout: socketTimeout,
        bodyTimeout: socketTimeout,
      });
      const headers = Object.entries(reply.headers).map(([name, value]) => [name, [value].flat().join(',')]);
      const body = Readable.from(reply.body, { objectMode: false });
      return { response: { statusCode: reply.statusCode, headers: Object.fromEntries(headers), body } };
    },
  };
}
