/**
 * What travels with a request to its response: switches for the built-in middleware, what that middleware records,
 * and a spider's own values. All of it is stored with the request, so it holds only JSON's values, dates and bigints.
 *
 * Type your own keys with `declare module 'dragline' { interface RequestMeta { page?: number } }`.
 */
export interface RequestMeta {
  /** Statuses outside 2xx that reach the callback. */
  handleHttpstatusList?: readonly number[];
  /** Every status reaches the callback. */
  handleHttpstatusAll?: boolean;
  dontRedirect?: boolean;
  dontRetry?: boolean;
  dontCache?: boolean;
  /** Neither sends the jar's cookies nor keeps the response's. */
  dontMergeCookies?: boolean;
  dontObeyRobotstxt?: boolean;
  /** Passes the offsite filter, and still meets the duplicate filter. */
  allowOffsite?: boolean;
  /** Names the cookie jar. A request does not inherit it from the response that yielded it. */
  cookiejar?: string | number;
  /** The proxy's URL. Null overrides a proxy from the environment. */
  proxy?: string | null;
  /** Seconds for the whole download. */
  downloadTimeout?: number;
  /** Bytes. */
  downloadMaxsize?: number;
  downloadFailOnDataloss?: boolean;
  /** Shares concurrency and delay with the requests of this name, in place of those of its host. */
  downloadSlot?: string;
  maxRetryTimes?: number;
  referrerPolicy?: string;
  /** Reads the response in this encoding, whatever the response itself says. */
  responseEncoding?: string;

  /** Recorded: the number of links between a start request and this one. */
  depth?: number;
  /** Recorded: seconds from sending the request to the response's headers. */
  downloadLatency?: number;
  /** Recorded: the URLs that redirected to this one, the first request's first. */
  redirectUrls?: string[];
  /** Recorded: a status, or `meta refresh`, for each of `redirectUrls`. */
  redirectReasons?: (number | string)[];
  redirectTimes?: number;
  retryTimes?: number;
  /** Recorded by `CrawlSpider`: the index of the rule that claimed the link. */
  rule?: number;
  /** Recorded by `CrawlSpider`: the text of the link. */
  linkText?: string;

  [key: string]: unknown;
}
