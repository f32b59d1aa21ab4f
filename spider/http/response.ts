import { isUtf8 } from 'node:buffer';
import { allowOwnValues, bindOnRead } from '../bound-methods.js';
import { mainContentOf, markdownAt, structuredDataOf } from '../content/index.js';
import type { MainContent, StructuredData } from '../content/types.js';
import { parseJson, parseNoting } from '../exact-json.js';
import { LinkResolver } from '../links/resolver.js';
import { type PageDocument, toDocument } from '../markup/dom.js';
import { omit } from '../options.js';
import { PLACE, Selector, type SelectorList, type XPathOptions } from '../selectors/selector.js';
import { decode, statedEncoding, UTF8 } from '../text/codecs.js';
import { sniffEncoding } from '../text/sniff.js';
import { type FollowAllOptions, type Followable, linksNamedBy, referenceOf } from './followable.js';
import { Headers, type HeadersInit } from './headers.js';
import type { RequestMeta } from './meta.js';
import { declaredBase, markupTypeOf, mentionsBase, selectorOf } from './page.js';
import type { Page, Rendering } from './rendering.js';
import { Request, type RequestOptions, toBuffer } from './request.js';
import { isFollowable, ParsedHref, resolveUrl } from './url.js';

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

/** Hears of what a response's reader may not expect. */
export interface ResponseListener {
  /** A body that is not UTF-8 is read as UTF-8. */
  undecodable(response: Response): void;
  /** `json()` gives an integer as a string. */
  largeInteger(response: Response, digits: string): void;
}

/** The method that takes a `ResponseListener`. */
export const LISTEN: unique symbol = Symbol('listen');

/** The field that holds the browser's side of a rendered response. */
export const RENDERING: unique symbol = Symbol('rendering');

/** A fetched page. Its text and its tree are each made once, and only when asked for. */
export class Response {
  static {
    bindOnRead(Response.prototype, ['urljoin', 'follow', 'followAll', 'css', 'xpath', 'json']);
    bindOnRead(Response.prototype, ['structuredData', 'mainContent', 'markdown']);
    allowOwnValues(Response.prototype, ['page', 'captured', 'screenshot', 'pdf']);
  }

  readonly url: string;
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
  readonly flags: string[];
  readonly protocol: string | undefined;
  readonly ipAddress: string | undefined;
  declare [RENDERING]?: Rendering<Response>;
  readonly #statedEncoding: string | undefined;
  #request: Request | undefined;
  #encoding: string | undefined;
  #text: string | undefined;
  #selector: Selector | undefined;
  #document: PageDocument | undefined;
  #baseUrl: string | undefined;
  #json: unknown;
  #jsonWithBigints: unknown;
  #listener: ResponseListener | undefined;

  constructor(url: string | URL, options: ResponseOptions = {}) {
    if (typeof url !== 'string' && !(url instanceof URL)) {
      throw new TypeError("A Response takes its URL first: new Response(url, { body: '<html>' }).");
    }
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
    if (this.#encoding === UTF8 && this.#listener && !isUtf8(this.body)) this.#listener.undecodable(this);
    return this.#encoding;
  }

  get text(): string {
    this.#text ??= decode(this.body, this.encoding);
    return this.#text;
  }

  /** The root of the page: as XML if the response is XML other than XHTML, and else as HTML. */
  get selector(): Selector {
    this.#selector ??= selectorOf(this, markupTypeOf(this) ?? 'html');
    return this.#selector;
  }

  /** A linkedom DOM of the same tree that the selectors see. */
  get document(): PageDocument {
    this.#document ??= toDocument(this.selector[PLACE].tree);
    return this.#document;
  }

  /** What relative links on this page start from: its `<base>`, or its URL. */
  get baseUrl(): string {
    if (this.#baseUrl !== undefined) return this.#baseUrl;
    const mayHaveBase = this.#selector !== undefined || (markupTypeOf(this) === 'html' && mentionsBase(this));
    this.#baseUrl = (mayHaveBase && declaredBase(this.selector[PLACE].tree, this)) || this.url;
    return this.#baseUrl;
  }

  /** Playwright's page of a rendered response. It is open until the callback has ended. */
  get page(): Page {
    return this.#rendered().page();
  }

  /** The page's own XHR and fetch replies that `render.capture` asked for, in the order of their requests. */
  get captured(): readonly Response[] {
    return this.#rendered().captured;
  }

  /** The PNG that `render.screenshot` asked for. */
  get screenshot(): Buffer | undefined {
    return this[RENDERING]?.screenshot;
  }

  /** The PDF that `render.pdf` asked for. */
  get pdf(): Buffer | undefined {
    return this[RENDERING]?.pdf;
  }

  /** The rendered page as it is at this moment, once its requests have gone quiet. */
  async refresh(): Promise<Response> {
    return this.#rendered().refresh();
  }

  #rendered(): Rendering<Response> {
    const rendering = this[RENDERING];
    if (rendering) return rendering;
    throw new TypeError(`${this.url} was not rendered. That takes an HTML page, and a request with { render: true }.`);
  }

  css(selector: string): SelectorList {
    return this.selector.css(selector);
  }

  xpath(expression: string, options?: XPathOptions): SelectorList {
    return this.selector.xpath(expression, options);
  }

  /** The page's JSON-LD, microdata and OpenGraph tags. A block that is broken is mended, and hides no other. */
  structuredData(): StructuredData {
    return structuredDataOf(this.selector[PLACE].tree, this.baseUrl);
  }

  /** The page without its menus, banners and footers, with its title, author and date. */
  mainContent(): MainContent {
    return mainContentOf(this.selector[PLACE].tree, this.baseUrl, this.headers.get('content-language') ?? undefined);
  }

  /** The whole page as GitHub-flavoured Markdown, with absolute links. */
  markdown(): string {
    return markdownAt([this.selector[PLACE]]);
  }

  /** The body as JSON. An integer beyond 2^53 comes as a string of its digits, or with `bigint` as a `bigint`. */
  // biome-ignore lint/suspicious/noExplicitAny: as `JSON.parse` does, it leaves the type to the caller.
  json<T = any>({ bigint }: { bigint?: boolean } = {}): T {
    try {
      if (bigint) {
        this.#jsonWithBigints ??= parseJson(this.text, { bigint });
        return this.#jsonWithBigints as T;
      }
      let first: string | undefined;
      this.#json ??= parseNoting(this.text, false, (digits) => (first ??= digits));
      if (first && bigint === undefined) this.#listener?.largeInteger(this, first);
      return this.#json as T;
    } catch (error) {
      const start = JSON.stringify(this.text.slice(0, 60));
      throw new SyntaxError(`${this.url} is not JSON: ${(error as Error).message}. It starts with ${start}.`);
    }
  }

  /** The absolute URL of a link on this page. */
  urljoin(reference: string): string {
    if (typeof reference !== 'string') {
      throw new TypeError(`A link on ${this.url} is ${reference}, as when a selector matched nothing. Test it first.`);
    }
    const url = resolveUrl(reference, this.baseUrl, this.encoding);
    if (!url) throw new TypeError(`The link ${JSON.stringify(reference.slice(0, 200))} on ${this.url} is not a URL.`);
    return url.href;
  }

  /** A request for a link on this page: a URL, which may be relative, a `Link`, or a selector of a link or its `href`. */
  follow(link: Followable, options?: RequestOptions): Request {
    const reference = referenceOf(link);
    if (reference === undefined && link instanceof Selector) {
      throw new TypeError(`${link.get().slice(0, 80)} on ${this.url} has no href to follow.`);
    }
    const url = this.urljoin(reference!);
    if (url.startsWith('file:') && !isFollowable(url, this.url)) {
      throw new TypeError(`${this.url} links to ${url}. A page may not send the crawler to a local file.`);
    }
    return new Request(new ParsedHref(url), options);
  }

  /** Requests for many links, given as a list or by `css` or `xpath`. Those that lead to no page are left out. */
  followAll(links: Iterable<Followable>, options?: RequestOptions): Request[];
  followAll(options: FollowAllOptions): Request[];
  followAll(first: Iterable<Followable> | FollowAllOptions, second?: RequestOptions): Request[] {
    if (typeof first === 'string') throw new TypeError(`followAll takes a list of links, or { css: '${first}' }.`);
    const [links, options] =
      Symbol.iterator in first
        ? [first, second]
        : [linksNamedBy(first, this.selector), omit(first, ['css', 'xpath', 'urls'])];
    const resolver = new LinkResolver(this.baseUrl, this.encoding);
    const requests: Request[] = [];
    for (const link of links) {
      const reference = referenceOf(link);
      const url = reference === undefined ? undefined : resolver.resolve(reference);
      if (url !== undefined && isFollowable(url, this.url)) requests.push(new Request(new ParsedHref(url), options));
    }
    return requests;
  }

  /** A copy with the given options changed. */
  replace(changes: ResponseOptions & { url?: string | URL } = {}): Response {
    const { status, body, flags, protocol, ipAddress } = this;
    const kept = { status, body, flags, protocol, ipAddress, request: this.#request, encoding: this.#statedEncoding };
    const copy = new Response(changes.url ?? this.url, { ...kept, headers: new Headers(this.headers), ...changes });
    copy.#listener = this.#listener;
    if (this[RENDERING]) copy[RENDERING] = this[RENDERING];
    return copy;
  }

  [LISTEN](listener: ResponseListener): void {
    this.#listener = listener;
  }

  toString(): string {
    return `<${this.status} ${this.url}>`;
  }
}
