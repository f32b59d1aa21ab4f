import { stringifyJson } from '../exact-json.js';
import { Headers } from './headers.js';
import { Request, type RequestOptions } from './request.js';
import { OWN_OPTIONS } from './request-options.js';

export interface JsonRequestOptions extends RequestOptions {
  /** Sent as the JSON body, in which a `bigint` is a number. With it, the method defaults to POST. */
  data?: unknown;
}

/** A request to a JSON API. */
export class JsonRequest extends Request {
  static override readonly [OWN_OPTIONS]: readonly string[] = ['data'];

  constructor(url: string | URL, { data, ...options }: JsonRequestOptions = {}) {
    const headers = new Headers(options.headers)
      .setDefault('Content-Type', 'application/json')
      .setDefault('Accept', 'application/json, text/javascript, */*; q=0.01');
    const sending = data === undefined ? {} : { method: options.method ?? 'POST', body: stringifyJson(data) };
    super(url, { ...options, headers, ...sending });
  }

  override replace(changes: JsonRequestOptions & { url?: string | URL } = {}): this {
    return super.replace(changes);
  }
}
