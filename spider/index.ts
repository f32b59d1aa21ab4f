export type { Failure } from './callbacks.js';
export { Headers, type HeadersInit } from './http/headers.js';
export type { RequestMeta } from './http/meta.js';
export { type Callback, type Errback, Request, type RequestCookie, type RequestOptions } from './http/request.js';
export { Response, type ResponseOptions } from './http/response.js';
export { canonicalizeUrl } from './http/url.js';
export { defineItem, InvalidItem, type ItemType } from './items/item.js';
export type { CallbackResult } from './output.js';
export { type Logger, Spider, type SpiderArgs, type SpiderClass } from './spider.js';
