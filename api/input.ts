/** Reads what a request carries, within limits, and refuses it in words that say what is allowed. */
import type { z } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { choices, Refusal } from '../db/refusal.js';
import { parseJson } from '../spider/exact-json.js';

export const MAX_JSON_BYTES: number = 1024 * 1024;

export async function readBody(c: Context, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Error =>
    new HTTPException(413, { message: `The body is over this route's limit of ${maxBytes / 2 ** 20} MiB.` });
  const declared = c.req.header('content-length');
  if (Number(declared) > maxBytes) throw tooLarge();
  if (declared !== undefined) return Buffer.from(await c.req.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of c.req.raw.body ?? []) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Undefined for an empty body. */
export async function readJson(c: Context, maxBytes: number): Promise<unknown> {
  const bytes = await readBody(c, maxBytes);
  const utf16 = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  try {
    const text = new TextDecoder(utf16 ?? 'utf-8', { fatal: true }).decode(bytes);
    // A commit's numbers were written by JavaScript, so only a person's can be too long for it.
    return text.trim() === '' ? undefined : maxBytes > MAX_JSON_BYTES ? JSON.parse(text) : parseJson(text);
  } catch (error) {
    // The parser's own message quotes the body, which may hold a secret.
    const place = /at position \d+/.exec((error as Error).message)?.[0];
    throw new Refusal('invalid', `The body is not JSON in UTF-8${place ? `: it goes wrong ${place}` : ''}.`);
  }
}

const explain: z.core.$ZodErrorMap = (issue) => {
  if (issue.code === 'unrecognized_keys') {
    const allowed = Object.keys((issue.inst as z.ZodObject).shape);
    return `unknown ${issue.keys.map((key) => JSON.stringify(key)).join(', ')}; allowed: ${choices(allowed)}`;
  }
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`;
  if (issue.code === 'invalid_key') return `this name ${issue.issues[0]?.message}`;
  return issue.code === 'invalid_type' && issue.input === undefined ? 'is required' : undefined;
};

export function parseInput<S extends z.ZodType>(schema: S, value: unknown, where: string): z.output<S> {
  const result = schema.safeParse(value, { error: explain });
  if (result.success) return result.data;
  const faults = result.error.issues
    .slice(0, 10)
    .map(({ path, message }) => `${path.map(String).join('.') || where}: ${message}`);
  throw new Refusal('invalid', `${faults.join('. ')}.`);
}
