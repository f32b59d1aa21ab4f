import { createHash } from 'node:crypto';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { toList } from '../../spider/items/processors.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest, SetupError, toError } from '../errors.js';
import { warnIfFleeting } from '../fleeting-folder.js';
import type { Awaitable, ItemContext, Pipeline } from '../plugins/interfaces.js';
import type { Item } from '../signals.js';
import { PathOwners } from './path-owners.js';
import { pipelineWarnings } from './ported.js';
import type { MediaFile, MediaStore } from './stores.js';
import { Turns } from './turns.js';

/** What an item's result field holds for each stored file. `checksum` is the MD5 of the stored bytes. */
export interface StoredMedia {
  url: string;
  path: string;
  checksum: string;
}

/** How one request ended. `uptodate` means that the store had the file, and `cached` that another item asked for it. */
export type MediaResult =
  (StoredMedia & { ok: true; status: 'downloaded' | 'uptodate' | 'cached' }) | { ok: false; url: string; error: Error };

export interface MediaContext {
  item: Item;
  /** Undefined when the path is asked for before the download, to see whether the store has the file. */
  response?: Response;
}

/** The file is not what was asked for. That is the site's doing, and so a warning and no error. */
export class MediaRefused extends Error {}

/** Files that were asked for lately. An older one costs a look in the store, which keeps memory flat. */
const REMEMBERED_FILES = 2000;
const MAX_CLASH_WARNINGS = 10;
const DAY_MS = 86_400_000;

/** Scrapy's names for the default fields, which an item may use in their place. */
const SCRAPY_FIELDS: Readonly<Record<string, string>> = { fileUrls: 'file_urls', imageUrls: 'image_urls' };

/**
 * For a GET, the SHA-1 of the URL, as in Scrapy, so that a store which Scrapy filled is found up to date. Any other
 * request is told apart by its method and body too.
 */
export function urlHash({ url, method, body }: Request): string {
  const hash = createHash('sha1').update(url);
  if (method !== 'GET' || body.length > 0) hash.update(`\n${method}\n`).update(body);
  return hash.digest('hex');
}

/** What the files and images pipelines share. An item waits here until each of its files is stored or has failed. */
export abstract class MediaPipeline implements Pipeline {
  /** These start as their settings, and a subclass can set its own. */
  protected store: string | null;
  protected urlsField: string;
  protected resultField: string;
  /** In days. */
  protected expires: number;
  readonly #prefix: 'FILES' | 'IMAGES';
  readonly #recent = new Map<string, Promise<MediaResult>>();
  readonly #inHand = new WeakMap<Request, Response>();
  readonly #owners = new PathOwners();
  readonly #turns = new Turns();
  #stores!: typeof import('./stores.js');
  #opened!: MediaStore;

  constructor(
    protected readonly crawler: Crawler,
    prefix: 'FILES' | 'IMAGES',
  ) {
    this.#prefix = prefix;
    this.store = crawler.settings.get(`${prefix}_STORE`);
    this.urlsField = crawler.settings.get(`${prefix}_URLS_FIELD`);
    this.resultField = crawler.settings.get(`${prefix}_RESULT_FIELD`);
    this.expires = crawler.settings.get(`${prefix}_EXPIRES`);
  }

  async openSpider(): Promise<void> {
    const { settings } = this.crawler;
    const name = `${this.#prefix}_STORE` as const;
    if (!this.store) throw new SetupError(`${this.constructor.name} needs ${name}: a folder, or s3://bucket/prefix.`);
    const logger = this.crawler.getLogger('media');
    for (const warning of pipelineWarnings(this)) logger.warning(warning);
    this.#stores = await import('./stores.js');
    this.#opened = await this.#stores
      .openMediaStore(this.store, settings, settings.get(`${name}_S3_ACL`))
      .catch((cause) => {
        throw new SetupError(`${name} cannot be used: ${cause.message || cause.code}.`, { cause });
      });
    const { folder } = this.#opened;
    if (folder === undefined) return;
    logger.info('%s is %s', name, folder);
    warnIfFleeting(folder, logger);
  }

  async processItem(item: Item, context: ItemContext): Promise<object> {
    const pending: Awaitable<MediaResult>[] = [];
    for await (const wanted of await this.getMediaRequests(item, context))
      pending.push(this.#obtain(wanted, item, context));
    for (const file of this.filesInHand(context)) {
      this.#inHand.set(file.request, file);
      pending.push(this.#obtain(file.request, item, context));
    }
    const results = await Promise.all(pending);
    // The page is crawled again after a resume, and its item must not be stored without the files that were cut off.
    this.crawler.abandoned.throwIfAborted();
    return this.itemCompleted(results, item, context);
  }

  /** What to fetch for an item: requests, or URLs, which may be relative to the item's page. */
  getMediaRequests(
    item: Item,
    _context: ItemContext,
  ): Awaitable<Iterable<Request | string>> | AsyncIterable<Request | string> {
    return toList(item[this.#fieldOf(item)])
      .map((url) => (url instanceof URL ? url.href : url))
      .filter((url) => url !== undefined && url !== null && url !== '') as string[];
  }

  /** The file's path in the store. */
  abstract filePath(request: Request, context: MediaContext): string;

  /** Gives the item to pass on, or throws `DropItem`. The results are in the order of the requests. */
  itemCompleted(results: MediaResult[], item: Item, _context: ItemContext): Awaitable<object> {
    if (results.length === 0 && !(this.#fieldOf(item) in item)) return item;
    item[this.resultField] = results.flatMap((result): StoredMedia[] =>
      result.ok ? [{ url: result.url, path: result.path, checksum: result.checksum }] : [],
    );
    return item;
  }

  /** Files of the item's page that need no download. */
  protected filesInHand(_context: ItemContext): Response[] {
    return [];
  }

  /** The paths of what is stored for a request beside its own file. */
  protected derivedPaths(_request: Request, _context: MediaContext): string[] {
    return [];
  }

  /** What to store for a response: its own file first. */
  protected abstract filesOf(request: Request, context: Required<MediaContext>): Awaitable<[MediaFile, ...MediaFile[]]>;

  /** The name under which this item lists its URLs. */
  #fieldOf(item: Item): string {
    const isGiven = this.urlsField in item || this.crawler.settings.isSet(`${this.#prefix}_URLS_FIELD`);
    return isGiven ? this.urlsField : (SCRAPY_FIELDS[this.urlsField] ?? this.urlsField);
  }

  #toRequest(wanted: Request | string, { response }: ItemContext): Request {
    if (wanted instanceof Request) return wanted;
    if (typeof wanted !== 'string') throw new Error(`${this.urlsField} must hold URLs as strings`);
    const request = new Request(response ? response.urljoin(wanted) : wanted);
    // A page must not be able to name a file of this machine.
    const isAllowed = /^(?:https?|data):/.test(request.url) || (response?.url ?? 'file:').startsWith('file:');
    if (!isAllowed) throw new MediaRefused('a page can name only http, https and data URLs');
    return request;
  }

  async #obtain(wanted: Request | string, item: Item, context: ItemContext): Promise<MediaResult> {
    try {
      const request = this.#toRequest(wanted, context);
      const path = this.filePath(request, { item });
      const key = `${this.crawler.fingerprint(request)} ${path}`;
      const known = this.#recent.get(key);
      if (known)
        return await known.then((result) => (result.ok ? { ...result, url: request.url, status: 'cached' } : result));
      // From the look in the store to the write, or bodies would pile up before a slow store and open files run out.
      const { name, concurrency } = this.crawler.hosts.get(request);
      const result = this.#turns
        .take(name, concurrency, () => this.#fetch(request, path, item))
        .catch((error) => this.#failed(request.url, error));
      this.#recent.set(key, result);
      if (this.#recent.size > REMEMBERED_FILES) this.#recent.delete(this.#recent.keys().next().value!);
      return await result;
    } catch (error) {
      return this.#failed(wanted instanceof Request ? wanted.url : String(wanted), error);
    }
  }

  async #fetch(request: Request, path: string, item: Item): Promise<MediaResult> {
    this.crawler.abandoned.throwIfAborted();
    const { confinedPath } = this.#stores;
    const paths = [path, ...this.derivedPaths(request, { item })].map(confinedPath);
    const kept = this.expires > 0 ? await Promise.all(paths.map((each) => this.#opened.stat(each))) : [undefined];
    const isFresh = kept.every((file) => file && Date.now() - file.modified.getTime() < this.expires * DAY_MS);
    const stored = isFresh
      ? { path: paths[0]!, checksum: await kept[0]!.checksum() }
      : await this.#download(request, item);
    this.#checkOwner(stored.path, request);
    const status = isFresh ? 'uptodate' : 'downloaded';
    this.crawler.stats.incValue('file_count');
    this.crawler.stats.incValue(`file_status_count/${status}`);
    return { ok: true, url: request.url, ...stored, status };
  }

  async #download(request: Request, item: Item): Promise<Omit<StoredMedia, 'url'>> {
    const { confinedPath, md5 } = this.#stores;
    if (!this.crawler.settings.get('MEDIA_ALLOW_REDIRECTS')) request.meta.dontRedirect = true;
    const inHand = this.#inHand.get(request);
    const response = await (inHand ? Promise.resolve(inHand) : this.crawler.download(request)).catch((cause) => {
      throw new MediaRefused(cause.message || (cause instanceof IgnoreRequest ? 'a middleware dropped it' : cause), {
        cause,
      });
    });
    if (response.status !== 200) throw new MediaRefused(`the answer has status ${response.status}`);
    if (response.body.length === 0) throw new MediaRefused('the answer is empty');
    const files = (await this.filesOf(request, { item, response })).map((file) => ({
      ...file,
      path: confinedPath(file.path),
    }));
    await Promise.all(files.map((file) => this.#opened.write(file)));
    return { path: files[0]!.path, checksum: await md5([files[0]!.body]) };
  }

  #checkOwner(path: string, request: Request): void {
    const other = this.#owners.claim(path, this.crawler.fingerprint(request), request.url);
    if (other === undefined) return;
    this.crawler.stats.incValue('file_path_clash_count');
    if (this.crawler.stats.getValue('file_path_clash_count', 0) > MAX_CLASH_WARNINGS) return;
    const message =
      'Requests for %s and %s have the one path %s, which holds only one file. Tell them apart in filePath.';
    this.crawler.getLogger('media').warning(message, other, request.url.slice(0, 500), path);
  }

  #failed(url: string, thrown: unknown): MediaResult {
    const error = toError(thrown);
    if (!this.crawler.abandoned.aborted) {
      const logger = this.crawler.getLogger('media');
      this.crawler.stats.incValue('file_status_count/failed');
      if (error instanceof MediaRefused) logger.warning('%s was not stored: %s', url.slice(0, 500), error.message);
      else logger.error('%s was not stored:', url.slice(0, 500), error);
    }
    return { ok: false, url, error };
  }
}
