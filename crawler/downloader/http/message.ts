import type { Request } from '../../../spider/http/request.js';
import { resolveUrl, spelledPath, withoutFragment } from '../../../spider/http/url.js';
import { credentialsOf } from '../credentials.js';
import { Fault } from '../errors.js';

export interface ProxyServer {
  url: URL;
  /** The value of `Proxy-Authorization`. */
  authorization: string | undefined;
  /** Equal for requests that may share a connection. It holds the login, so it is never shown. */
  identity: string;
}

/** A request as it goes on the wire. */
export interface Message {
  url: URL;
  method: string;
  /** Names and values in turn, one character a byte, without those that belong to the connection. */
  headers: string[];
  /** The `Host` to send. */
  host: string;
  body: Uint8Array | undefined;
  proxy: ProxyServer | undefined;
  /** It must not reach a private, loopback or link-local address. */
  publicOnly: boolean;
}

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const PLAIN_VALUE = /^[\t\x20-\x7e]*$/;
/** Those that the transport writes or cannot honour. Headers copied from a browser's tools often have them. */
const NOT_SENT =
  /^(?:host|content-length|transfer-encoding|keep-alive|upgrade|expect|proxy-(?:authorization|connection))$/i;
const PROXY_SCHEMES = ['http:', 'https:', 'socks5:', 'socks5h:'];

/** Throws a `Fault` for a request that cannot be written down, so that no text of it can become a header line. */
export function toMessage(request: Request): Message {
  const { method, headers, body, meta } = request;
  if (!TOKEN.test(method) || method === 'CONNECT') {
    throw new Fault('bad-request', `${JSON.stringify(method)} is not a method that can be sent`);
  }
  const url = new URL(request.url);
  const raw = headers.toRaw();
  const lines: string[] = [];
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index]!;
    if (!TOKEN.test(name)) throw new Fault('bad-request', `${JSON.stringify(name)} is not a valid header name`);
    const value = toBytes(name, raw[index + 1]!);
    if (!NOT_SENT.test(name)) lines.push(name, value);
  }
  return {
    url,
    method,
    headers: lines,
    host: headers.get('host') ?? url.host,
    body: body.length > 0 ? body : undefined,
    proxy: meta.proxy ? toProxy(meta.proxy, headers.get('proxy-authorization')) : undefined,
    publicOnly: meta.publicOnly === true,
  };
}

/** The path and query as a browser sends them: with `|` and `^` escaped in the path, and a lone `?` kept. */
export function requestTarget(url: URL): string {
  const { pathname, search, href } = url;
  return spelledPath(pathname) + (search || (withoutFragment(href).endsWith('?') ? '?' : ''));
}

/** A value that fits in bytes goes as it is, so what a server sent goes back unchanged. Any other goes as UTF-8. */
function toBytes(name: string, value: string): string {
  if (PLAIN_VALUE.test(value)) return value;
  if (/[^\t\x20-\x7e\x80-\uffff]/.test(value)) {
    throw new Fault('bad-request', `its ${name} header holds a line break or another control character`);
  }
  return /[\u0100-\uffff]/.test(value) ? Buffer.from(value).toString('latin1') : value;
}

export function toProxy(address: string, header: string | undefined): ProxyServer {
  // Providers hand out passwords with `#`, `/` and `@` in them, so all before the last `@` is the login.
  const [, scheme = 'http://', login = '', place] = /^(\w+:\/\/)?(?:(.*)@)?(.*)$/s.exec(address.trim())!;
  const url = resolveUrl(`${scheme}${login.replace(/[#/?@\\]/g, encodeURIComponent)}@${place}`);
  if (!url?.hostname || !PROXY_SCHEMES.includes(url.protocol)) {
    // The address may hold a password, and cannot be taken apart to hide it.
    const form = 'http://, https:// or socks5://, then [user:password@]host:port';
    throw new Fault('bad-request', `its proxy is not a usable URL; the form is ${form}`);
  }
  const authorization = credentialsOf(url) ?? header;
  return { url, authorization, identity: `${url.protocol}//${url.host} ${authorization ?? ''}` };
}
