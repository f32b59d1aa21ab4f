import { type Setting, type SettingTable, setting } from '../settings/kinds.js';

/** Gives a session's proxy. `moves` counts how often the session has had to leave one. */
export type ProxyFunction = (session: string, moves: number) => string | Promise<string>;

/** Lists of proxies come with one on each line, and a password may hold a comma. */
const PROXY_SEPARATOR = /\s+|,(?=\s|\w+:\/\/|[\w.-]+:\d+(?:[\s,]|$))/;

const proxies: Setting<DownloaderSettings['PROXIES']> = {
  default: null,
  expected: "a list of proxies' URLs, a function that gives one, or null",
  read(value) {
    if (value === null || value === 'null' || value === 'None') return null;
    if (typeof value === 'function') return value as ProxyFunction;
    const isText = typeof value === 'string' && !value.trimStart().startsWith('[');
    const list = setting.list(setting.string()).read(isText ? value.split(PROXY_SEPARATOR) : value);
    return list?.flatMap((address) => address.trim() || []);
  },
};

/** The settings of the downloader and its built-ins. Times are in seconds, sizes in bytes, and a limit of 0 is none. */
export interface DownloaderSettings {
  DOWNLOADER_STATS: boolean;

  /** For the whole download, from resolving the name to the body's last byte. */
  DOWNLOAD_TIMEOUT: number;
  /** For a body on the wire, and again decompressed. Null scales it to the memory limit. */
  DOWNLOAD_MAXSIZE: number | null;
  DOWNLOAD_WARNSIZE: number;
  DOWNLOAD_MAX_HEADER_SIZE: number;
  DOWNLOAD_FAIL_ON_DATALOSS: boolean;
  DOWNLOAD_HTTP2: boolean;
  /** False takes any certificate, and old TLS versions and ciphers too. */
  DOWNLOAD_VERIFY_CERTIFICATES: boolean;
  /** A file of authorities, in PEM or DER, to trust beside the usual ones. */
  DOWNLOAD_CA_FILE: string | null;
  /** The local IP address that connections leave from. */
  DOWNLOAD_BIND_ADDRESS: string | null;
  DNSCACHE_ENABLED: boolean;
  DNSCACHE_SIZE: number;
  DNSCACHE_TTL: number;

  DEFAULT_REQUEST_HEADERS: Readonly<Record<string, string | null>>;
  USER_AGENT: string | null;
  HTTPAUTH_USER: string;
  HTTPAUTH_PASS: string;
  /** The domain, with its subdomains, that gets the login. Null stands for the hosts of `startUrls`. */
  HTTPAUTH_DOMAIN: string | null;
  /** Whether `http_proxy`, `https_proxy`, `all_proxy` and `no_proxy` are read. `meta.proxy` always holds. */
  HTTPPROXY_ENABLED: boolean;
  /** The pool from which every request without a `meta.proxy` takes its proxy. */
  PROXIES: readonly string[] | ProxyFunction | null;
  /** The first rest of a proxy that fails or is refused. Each further one in a row is twice as long, up to 64 times this. */
  PROXY_REST: number;
  /** How long a proxy that has yet to serve may stay silent. */
  PROXY_TIMEOUT: number;
  /** How long requests wait while all proxies rest. */
  PROXY_MAX_WAIT: number;
  COMPRESSION_ENABLED: boolean;
  COOKIES_ENABLED: boolean;
  COOKIES_DEBUG: boolean;

  REDIRECT_ENABLED: boolean;
  REDIRECT_MAX_TIMES: number;
  REDIRECT_PRIORITY_ADJUST: number;
  METAREFRESH_ENABLED: boolean;
  METAREFRESH_IGNORE_TAGS: readonly string[];
  METAREFRESH_MAXDELAY: number;

  RETRY_ENABLED: boolean;
  RETRY_TIMES: number;
  RETRY_HTTP_CODES: readonly number[];
  RETRY_PRIORITY_ADJUST: number;
  /** The longest wait before the first retry. It doubles with each further one; the wait is half of it or more. */
  RETRY_BACKOFF: number;
  RETRY_BACKOFF_MAX: number;
  /** The longest `Retry-After` that is waited out in full. */
  RETRY_AFTER_MAX: number;
  /** Whether a host that answers 429 or 503 is paused and slowed. */
  SLOWDOWN_ENABLED: boolean;

  ROBOTSTXT_OBEY: boolean;
  /** The name to look for in robots.txt. Null takes it from the request's `User-Agent`. */
  ROBOTSTXT_USER_AGENT: string | null;
  /** The longest `Crawl-delay` that is kept in full. */
  ROBOTSTXT_MAX_CRAWL_DELAY: number;

  HTTPCACHE_ENABLED: boolean;
  HTTPCACHE_DIR: string;
  /** `dummy` keeps every response and never asks again; `rfc` follows the headers, as a browser's cache does. */
  HTTPCACHE_POLICY: 'dummy' | 'rfc';
  HTTPCACHE_EXPIRATION_SECS: number;
  HTTPCACHE_IGNORE_HTTP_CODES: readonly number[];
  /** Crawls offline: a request that is not in the cache is dropped. */
  HTTPCACHE_IGNORE_MISSING: boolean;
  HTTPCACHE_IGNORE_SCHEMES: readonly string[];
  HTTPCACHE_IGNORE_RESPONSE_CACHE_CONTROLS: readonly string[];
  HTTPCACHE_ALWAYS_STORE: boolean;
  HTTPCACHE_GZIP: boolean;
}

export const DOWNLOADER_SETTINGS: SettingTable<DownloaderSettings> = {
  DOWNLOADER_MIDDLEWARES: setting.plugins(),
  DOWNLOAD_HANDLERS: setting.object({}),
  DOWNLOADER_STATS: setting.boolean(true),

  DOWNLOAD_TIMEOUT: setting.number(180),
  DOWNLOAD_MAXSIZE: setting.nullable(setting.integer(0)),
  DOWNLOAD_WARNSIZE: setting.integer(32 * 1024 * 1024),
  DOWNLOAD_MAX_HEADER_SIZE: setting.integer(256 * 1024, 1024),
  DOWNLOAD_FAIL_ON_DATALOSS: setting.boolean(true),
  DOWNLOAD_HTTP2: setting.boolean(true),
  DOWNLOAD_VERIFY_CERTIFICATES: setting.boolean(true),
  DOWNLOAD_CA_FILE: setting.nullable(setting.string()),
  DOWNLOAD_BIND_ADDRESS: setting.nullable(setting.string()),
  DNSCACHE_ENABLED: setting.boolean(true),
  DNSCACHE_SIZE: setting.integer(10_000),
  DNSCACHE_TTL: setting.number(300),

  DEFAULT_REQUEST_HEADERS: setting.object({
    Accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
    'Accept-Language': 'en',
  }),
  USER_AGENT: setting.nullable(setting.string(), 'Dragline'),
  HTTPAUTH_USER: setting.string(),
  HTTPAUTH_PASS: setting.string(),
  HTTPAUTH_DOMAIN: setting.nullable(setting.string()),
  HTTPPROXY_ENABLED: setting.boolean(true),
  PROXIES: proxies,
  PROXY_REST: setting.number(10, 0.01),
  PROXY_TIMEOUT: setting.number(15),
  PROXY_MAX_WAIT: setting.number(300),
  COMPRESSION_ENABLED: setting.boolean(true),
  COOKIES_ENABLED: setting.boolean(true),
  COOKIES_DEBUG: setting.boolean(false),

  REDIRECT_ENABLED: setting.boolean(true),
  REDIRECT_MAX_TIMES: setting.integer(20, 1),
  REDIRECT_PRIORITY_ADJUST: setting.integer(2, -Infinity),
  METAREFRESH_ENABLED: setting.boolean(true),
  METAREFRESH_IGNORE_TAGS: setting.list(setting.string(), ['noscript']),
  METAREFRESH_MAXDELAY: setting.number(100),

  RETRY_ENABLED: setting.boolean(true),
  RETRY_TIMES: setting.integer(2),
  RETRY_HTTP_CODES: setting.list(setting.integer(0), [500, 502, 503, 504, 522, 524, 408, 429]),
  RETRY_PRIORITY_ADJUST: setting.integer(-1, -Infinity),
  RETRY_BACKOFF: setting.number(1),
  RETRY_BACKOFF_MAX: setting.number(60),
  RETRY_AFTER_MAX: setting.number(3600),
  SLOWDOWN_ENABLED: setting.boolean(true),

  ROBOTSTXT_OBEY: setting.boolean(true),
  ROBOTSTXT_USER_AGENT: setting.nullable(setting.string()),
  ROBOTSTXT_MAX_CRAWL_DELAY: setting.number(600),

  HTTPCACHE_ENABLED: setting.boolean(false),
  HTTPCACHE_DIR: setting.string('.dragline/httpcache'),
  HTTPCACHE_POLICY: setting.oneOf(['dummy', 'rfc'], 'dummy'),
  HTTPCACHE_EXPIRATION_SECS: setting.number(0),
  HTTPCACHE_IGNORE_HTTP_CODES: setting.list(setting.integer(0)),
  HTTPCACHE_IGNORE_MISSING: setting.boolean(false),
  HTTPCACHE_IGNORE_SCHEMES: setting.list(setting.string(), ['file', 'data']),
  HTTPCACHE_IGNORE_RESPONSE_CACHE_CONTROLS: setting.list(setting.string()),
  HTTPCACHE_ALWAYS_STORE: setting.boolean(false),
  HTTPCACHE_GZIP: setting.boolean(false),
};
