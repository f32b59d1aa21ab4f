import { STATUS_CODES } from 'node:http';
import { isGrpcServiceError, ServiceError } from '@temporalio/client';
import { HTTPException } from 'hono/http-exception';
import { databaseCode } from '../db/database.js';
import { Refusal } from '../db/refusal.js';
import { BundleError } from '../protocol/bundle.js';
import { describeError, type Log } from '../protocol/log.js';

export interface Problem {
  status: number;
  detail: string;
}

const STATUSES = { invalid: 400, unauthenticated: 401, forbidden: 403, missing: 404, conflict: 409, unavailable: 503 };

/** Connection faults, and the SQLSTATE classes of a server that is starting, stopping, overloaded or deadlocked. */
const DATABASE_UNAVAILABLE = /^(CONNECT|E(CONN|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_)|08|25P03|25006|40|53|57)/;

export function problemOf(error: unknown, log: Log): Problem {
  if (error instanceof Refusal) return { status: STATUSES[error.kind], detail: error.message };
  if (error instanceof BundleError) return { status: 400, detail: error.message };
  if (error instanceof HTTPException) return { status: error.status, detail: error.message };
  if (error instanceof ServiceError || isGrpcServiceError(error)) {
    log.warn(`Temporal failed a call: ${describeError(error)}`);
    return { status: 503, detail: 'Temporal cannot be reached at the moment. Try again.' };
  }
  const code = String(databaseCode(error));
  if (DATABASE_UNAVAILABLE.test(code))
    return { status: 503, detail: 'The database cannot be reached at the moment. Try again.' };
  if (code.startsWith('22'))
    return { status: 400, detail: `A value cannot be stored or looked up: ${describeError(error)}.` };
  if (code === '23503' || code === '23505')
    return { status: 409, detail: 'Another request changed the same thing at that moment. Try again.' };
  log.error(describeError(error), {
    stack: (error as Error).stack
      ?.split('\n')
      .filter((line) => /^\s+at /.test(line))
      .join('\n'),
  });
  return { status: 500, detail: 'The API failed unexpectedly. Its log has the cause.' };
}

/** An RFC 9457 problem document. */
export function problemResponse({ status, detail }: Problem, headers: Record<string, string> = {}): Response {
  const challenge: Record<string, string> = status === 401 ? { 'www-authenticate': 'Bearer' } : {};
  return Response.json(
    { type: 'about:blank', title: STATUS_CODES[status], status, detail },
    { status, headers: { 'content-type': 'application/problem+json', ...challenge, ...headers } },
  );
}
