import { environmentProxies } from '../../protocol/proxy-variables.js';
import type { RenderOptions } from '../../spider/http/rendering.js';
import type { Request } from '../../spider/http/request.js';
import type { Crawler } from '../crawler.js';
import type { Jar } from '../downloader/cookie-jars.js';
import type { Dialer } from '../downloader/http/dialer.js';
import { type ProxyServer, toProxy } from '../downloader/http/message.js';
import type { Network } from './options.js';

/** Who a page is to its site. Pages with equal keys share a context. */
export interface Identity {
  key: string;
  url: URL;
  /** Undefined for a page that shares its cookies with no other. */
  jar: Jar | undefined;
  /** Cookies that the request carried and the jar does not have. */
  ownCookies: (readonly [name: string, value: string])[];
  /** Undefined when nothing goes through a proxy. */
  proxyFor: ((url: URL) => ProxyServer | undefined) | undefined;
  /** The proxy that is the request's own or the pool's, as `meta.proxy` takes it. */
  address: string | null | undefined;
  dialer: Dialer;
  userAgent: string | undefined;
  locale: string | undefined;
}

export async function identityOf(
  crawler: Crawler,
  { routes, dialer }: Network,
  request: Request,
  options: RenderOptions,
): Promise<Identity> {
  const { headers, meta } = request;
  const url = new URL(request.url);
  const jar = crawler.cookies.enabled && !meta.dontMergeCookies ? crawler.cookies.of(request) : undefined;
  const ownCookies = cookiesBeside(jar, request);
  const address = await routes.proxyFor(request);
  const proxy = address ? toProxy(address, headers.get('proxy-authorization')) : undefined;
  const proxyFor = proxy ? () => proxy : address === undefined ? byEnvironment(crawler) : undefined;
  const userAgent = headers.get('user-agent');
  const locale = options.locale ?? /^[a-z]{2,3}(?:-[a-z]{2})?\b/i.exec(headers.get('accept-language') ?? '')?.[0];
  const route = proxy?.identity ?? Boolean(proxyFor);
  const key = jar
    ? JSON.stringify([jar.name, route, userAgent, locale, ownCookies.length > 0 && [url.hostname, ownCookies]])
    : crypto.randomUUID();
  return { key, url, jar, ownCookies, proxyFor, address, dialer, userAgent, locale };
}

const stated = new WeakMap<Request, string>();

/** Call it before the jar's cookies are added to the header. */
export function noteOwnCookies(request: Request): void {
  if (request.headers.has('cookie')) stated.set(request, request.headers.getList('cookie').join('; '));
}

function cookiesBeside(jar: Jar | undefined, request: Request): Identity['ownCookies'] {
  const header = jar ? stated.get(request) : request.headers.getList('cookie').join('; ');
  if (!header) return [];
  const known = jar?.get(request.url) ?? {};
  const pairs = [...header.matchAll(/([^\s;=]+)=([^;]*)/g)].map(([, name, value]) => [name!, value!] as const);
  return pairs.filter(([name]) => !Object.hasOwn(known, name));
}

function byEnvironment({ settings }: Crawler): Identity['proxyFor'] {
  const addressFor = settings.get('HTTPPROXY_ENABLED') ? environmentProxies(process.env) : undefined;
  if (!addressFor) return undefined;
  return (url) => {
    const address = addressFor(url);
    return address ? toProxy(address, undefined) : undefined;
  };
}
