import { totalmem } from 'node:os';
import type { Request } from '../../spider/http/request.js';
import type { Crawler } from '../crawler.js';
import type { Settings } from '../settings/settings.js';
import { BodyBudget, BodySpool, formatBytes } from './bodies.js';
import { Fault, printableUrl } from './errors.js';

const MIB = 1024 * 1024;
/** About what the process needs for itself. */
const BASE_BYTES = 64 * MIB;
/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Half of the memory that the process does not need for itself, between 8 MiB and 1 GiB. */
export function scaledMaxSize(memoryBytes: number): number {
  return Math.min(1024, Math.max(8, Math.floor((memoryBytes - BASE_BYTES) / 2 / MIB))) * MIB;
}

function memoryLimit(settings: Settings): number {
  const limits = [settings.get('MEMUSAGE_LIMIT_MB') * MIB, process.constrainedMemory(), totalmem()];
  return Math.min(...limits.map((bytes) => bytes || Infinity));
}

/** `DOWNLOAD_MAXSIZE` as it holds for this crawl. 0 is no limit. */
export function maxBodyBytes(settings: Settings): number {
  return settings.get('DOWNLOAD_MAXSIZE') ?? scaledMaxSize(memoryLimit(settings));
}

/** The limits on a download's size and time, which the handlers and decompression share. */
export class DownloadLimits {
  readonly #crawler: Crawler;
  readonly #maxSize: number;
  readonly #warnSize: number;
  readonly #timeout: number;
  readonly #budget: BodyBudget;

  constructor(crawler: Crawler) {
    const { settings } = crawler;
    this.#crawler = crawler;
    this.#maxSize = maxBodyBytes(settings);
    this.#warnSize = settings.get('DOWNLOAD_WARNSIZE');
    this.#timeout = settings.get('DOWNLOAD_TIMEOUT');
    this.#budget = new BodyBudget(scaledMaxSize(memoryLimit(settings)) / 4);
  }

  /** A place for the request's body. The caller must `take` or `discard` it. */
  spool(request: Request): BodySpool {
    return new BodySpool(request.meta.downloadMaxsize ?? this.#maxSize, this.#budget);
  }

  /** Calls `expire` when the request's time is up, unless the timer is cleared first. */
  startTimer(request: Request, expire: (fault: Fault) => void): NodeJS.Timeout {
    const seconds = request.meta.downloadTimeout ?? this.#timeout;
    const reason = (): string =>
      `it took longer than ${seconds} s; raise DOWNLOAD_TIMEOUT or meta.downloadTimeout to wait`;
    return setTimeout(() => expire(new Fault('timeout', reason())), Math.min(seconds * 1000 || Infinity, MAX_TIMER_MS));
  }

  warnIfLarge(request: Request, bytes: number): void {
    const size = request.meta.downloadWarnsize ?? this.#warnSize;
    if (size === 0 || bytes <= size) return;
    const message = 'The body of %s is %s, above DOWNLOAD_WARNSIZE (%s)';
    this.#crawler
      .getLogger('downloader')
      .warning(message, printableUrl(request.url), formatBytes(bytes), formatBytes(size));
  }
}
