import { decode, statedEncoding, UTF8 } from '../text/codecs.js';
import { sniffEncoding } from '../text/sniff.js';
import { Headers, type HeadersInit } from './headers.js';
import type { RequestMeta } from './meta.js';
import { Request, type RequestOptions, toBuffer } from './request.js';
import { resolveUrl } from './url.js';

export interface ResponseOptions {
  /** Defaults to 200. */
  status?: number;
  /** A `Headers` object is taken as it is, not copied. */
  headers?: HeadersInit;
  body?: string | Uint8Array;
  /** Overrides what the response says of its own encoding. */
  encoding?: string;
  /** Labels such as `cached` and `dataloss`. */
  flags?: readonly string[];
  /** Defaults to a plain request for the URL. */
  request?: Request;
  /** Such as `HTTP/1.1` or `h2`. */
  protocol?: string;
  ipAddress?: string;
}

/** A fetched page. Its text and its tree are each made once, and only when asked for. */
export class Response {
  readonly url: string;
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
  readonly flags: string[];
  readonly protocol: string | undefined;
  readonly ipAddress: string | undefined;
  readonly #statedEncoding: string | undefined;
  #request: Request | undefined;
  #encoding: string | undefined;
  #text: string | undefined;

  constructor(url: string | URL, options: ResponseOptions = {}) {
    const { body, encoding, headers } = options;
    this.url = String(url);
    this.status = options.status ?? 200;
    this.headers = headers instanceof Headers ? headers : new Headers(headers);
    // Text is already decoded, so a declaration inside it does not describe these bytes.
    this.#statedEncoding = encoding ? statedEncoding(encoding) : typeof body === 'string' ? UTF8 : undefined;
    this.body = toBuffer(body, this.#statedEncoding ?? UTF8);
    this.flags = options.flags?.slice() ?? [];
    this.protocol = options.protocol;
    this.ipAddress = options.ipAddress;
    this.#request = options.request;
  }

  /** The request that this answers: after a redirect, the last one. */
  get request(): Request {
    this.#request ??= new Request(this.url);
    return this.#request;
  }

  set request(request: Request) {
    this.#request = request;
  }

  get meta(): RequestMeta {
    return this.request.meta;
  }

  get cbKwargs(): Record<string, unknown> {
    return this.request.cbKwargs;
  }

  /** The WHATWG name, in lower case, of the encoding in which `text` reads the body. */
  get encoding(): string {
    if (this.#encoding !== undefined) return this.#encoding;
    const stated = this.#statedEncoding ?? this.#request?.meta.responseEncoding;
    this.#encoding = stated ? statedEncoding(stated) : sniffEncoding(this.body, this.headers.get('content-type') ?? '');
    return this.#encoding;
  }

  get text(): string {
    this.#text ??= decode(this.body, this.encoding);
    return this.#text;
  }

  /** The absolute URL of a link on this page. */
  urljoin(reference: string): string {
    const url = resolveUrl(reference, this.url, this.encoding);
    if (!url) throw new TypeError(`The link ${JSON.stringify(reference)} on ${this.url} is not a URL.`);
    return url.href;
  }

  /** A request for a link on this page. */
  follow(link: string | URL, options?: RequestOptions): Request {
    return new Request(this.urljoin(String(link)), options);
  }

  /** A copy with the given options changed. */
  replace(changes: ResponseOptions & { url?: string | URL } = {}): Response {
    const { status, body, flags, protocol, ipAddress } = this;
    const kept = { status, body, flags, protocol, ipAddress, request: this.#request, encoding: this.#statedEncoding };
    return new Response(changes.url ?? this.url, { ...kept, headers: new Headers(this.headers), ...changes });
  }

  toString(): string {
    return `<${this.status} ${this.url}>`;
  }
}
