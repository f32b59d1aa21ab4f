/** Pages read nothing but the REST API, with their visitor's credentials, so they cannot show more than it allows. */
import type { OpenAPIHono } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { parseJson } from '../spider/exact-json.js';
import { type Query, withQuery } from './paths.js';

export type Read = <T>(path: string, query?: Query) => Promise<T>;

/** The calls stay in this process. A refusal is thrown with the API's own status and words. */
export function restReader(app: OpenAPIHono, c: Context): Read {
  const headers = { cookie: c.req.header('cookie') ?? '', authorization: c.req.header('authorization') ?? '' };
  return async <T>(path: string, query: Query = {}): Promise<T> => {
    const response = await app.request(withQuery(`/api${path}`, query), { headers });
    const body = parseJson(await response.text());
    if (response.ok) return body as T;
    throw new HTTPException(response.status as ContentfulStatusCode, { message: (body as { detail: string }).detail });
  };
}
