/** Scrapyd's conventions: parameters as a query or a form, and refusals as `{"status": "error"}` with HTTP 200. */
import { hostname } from 'node:os';
import type { Context } from 'hono';
import { Refusal } from '../../db/refusal.js';
import { MAX_BUNDLE_BYTES } from '../../protocol/bundle.js';
import { authenticate, type Caller } from '../authentication.js';
import { MAX_JSON_BYTES, readBody } from '../input.js';
import { problemOf } from '../problems.js';
import type { Router } from '../router.js';

export const CHALLENGE = { 'www-authenticate': 'Basic realm="Dragline"' };

export class Parameters {
  constructor(private readonly entries: [string, string | Blob][]) {}

  all(name: string): string[] {
    return this.entries.flatMap(([key, value]) => (key === name && typeof value === 'string' ? [value] : []));
  }

  optional(name: string): string | undefined {
    return this.all(name)[0];
  }

  required(name: string): string {
    return this.optional(name) ?? missing(name);
  }

  async file(name: string): Promise<Buffer> {
    const value = this.entries.find(([key]) => key === name)?.[1] ?? missing(name);
    return typeof value === 'string' ? Buffer.from(value) : Buffer.from(await value.arrayBuffer());
  }

  /** The first value of each parameter but the named ones. */
  others(named: string[]): Record<string, string> {
    const texts = this.entries.filter(([key, value]) => !named.includes(key) && typeof value === 'string');
    return Object.fromEntries((texts as [string, string][]).reverse());
  }
}

function missing(name: string): never {
  throw new Refusal('invalid', `'${name}' parameter is required`);
}

export interface Endpoint {
  name: string;
  method: 'get' | 'post';
  summary: string;
  /** A name that ends in `?` is optional. */
  parameters: string[];
  answer(caller: Caller, given: Parameters): Promise<object>;
}

async function readParameters(c: Context, { method, parameters }: Endpoint): Promise<Parameters> {
  const query = [...new URL(c.req.url).searchParams];
  if (method === 'get') return new Parameters(query);
  const body = await readBody(c, MAX_JSON_BYTES + (parameters.includes('egg') ? MAX_BUNDLE_BYTES : 0));
  if (body.length === 0) return new Parameters(query);
  const headers = { 'content-type': c.req.header('content-type') ?? 'application/x-www-form-urlencoded' };
  const form = await new Response(body, { headers }).formData().catch(() => {
    throw new Refusal('invalid', 'the body must be a form: application/x-www-form-urlencoded or multipart/form-data');
  });
  return new Parameters([...query, ...form]);
}

function document({ app }: Router, { name, method, summary, parameters }: Endpoint): void {
  const fields = parameters.map((field) => ({ name: field.replace('?', ''), required: !field.endsWith('?') }));
  const text = { type: 'string' } as const;
  const properties = Object.fromEntries(
    fields.map((field) => [field.name, field.name === 'egg' ? { ...text, format: 'binary' } : text]),
  );
  const schema = {
    type: 'object' as const,
    properties,
    required: fields.filter((field) => field.required).map((field) => field.name),
  };
  const form = parameters.includes('egg') ? 'multipart/form-data' : 'application/x-www-form-urlencoded';
  const content = {
    'application/json': {
      schema: { type: 'object' as const, properties: { status: text, node_name: text, message: text } },
    },
  };
  app.openAPIRegistry.registerPath({
    method,
    path: `/${name}.json`,
    operationId: `scrapyd_${name}`,
    tags: ['Scrapyd'],
    summary,
    security: [{ scrapyd: [] }, { token: [] }],
    ...(method === 'get'
      ? { parameters: fields.map((field) => ({ ...field, in: 'query' as const, schema: text })) }
      : { requestBody: { content: { [form]: { schema } } } }),
    responses: {
      200: { description: '`status` is `ok` or `error`', content },
      default: { description: 'A refusal', content },
    },
  });
}

export function addEndpoint(router: Router, endpoint: Endpoint): void {
  const { services } = router;
  document(router, endpoint);
  router.app.on(endpoint.method, `/${endpoint.name}.json`, async (c) => {
    try {
      const caller = await authenticate(services, c);
      const answer = await endpoint.answer(caller, await readParameters(c, endpoint));
      return Response.json({ ...answer, status: 'ok', node_name: hostname() });
    } catch (error) {
      const { status, detail } = problemOf(error, services.log);
      const headers = status === 401 ? CHALLENGE : undefined;
      const reply = { status: 'error', message: detail, node_name: hostname() };
      return Response.json(reply, { status: [400, 404, 409].includes(status) ? 200 : status, headers });
    }
  });
}
