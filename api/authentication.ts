import type { Context } from 'hono';
import { sameSecret } from '../db/access/keyring.js';
import { rolesOf, type Token, useToken } from '../db/access/tokens.js';
import { Refusal } from '../db/refusal.js';
import type { Role } from '../protocol/access.js';
import type { AttemptRef } from '../protocol/job.js';
import type { Services } from './services.js';
import { readSession } from './sessions.js';

/** A person or a program that uses the API. */
export interface Caller {
  /** As the activity log shows it. */
  name: string;
  /** Null for the operator, who holds DRAGLINE_ADMIN_TOKEN and may do everything. */
  token: Token | null;
  /** By project id. */
  roles: Map<number, Role>;
}

export const OPERATOR: Caller = { name: 'operator', token: null, roles: new Map() };

/** The token of a `Bearer` header, or the password of a `Basic` one. */
function presentedSecret(c: Context): string | undefined {
  const [, scheme, value = ''] = /^(bearer|basic)\s+(\S+)\s*$/i.exec(c.req.header('authorization') ?? '') ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value || undefined;
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

async function callerOf({ db }: Services, token: Token): Promise<Caller> {
  return { name: token.user ?? `token ${token.name}`, token, roles: await rolesOf(db, token) };
}

export async function callerWithSecret(services: Services, secret: string): Promise<Caller> {
  if (sameSecret(secret, services.adminToken)) return OPERATOR;
  if (services.keyring.readAttemptToken(secret)) {
    throw new Refusal('forbidden', "An attempt's token reaches only the routes under /api/attempt.");
  }
  const token = await useToken(services.db, { secret });
  if (token) return callerOf(services, token);
  throw new Refusal('unauthenticated', 'The token is unknown or revoked. Ask an admin of the project for a new one.');
}

async function callerInSession(services: Services, c: Context): Promise<Caller | undefined> {
  const session = readSession(services, c);
  if (session?.tokenId === null) return OPERATOR;
  const token = session && (await useToken(services.db, { id: session.tokenId }));
  return token && callerOf(services, token);
}

/** A `Bearer` token wins over a browser's session, and that over a `Basic` password, which may be meant for a proxy. */
export async function authenticate(services: Services, c: Context): Promise<Caller> {
  const isBearer = /^bearer\s/i.test(c.req.header('authorization') ?? '');
  const signedIn = isBearer ? undefined : await callerInSession(services, c);
  if (signedIn) return signedIn;
  const secret = presentedSecret(c);
  if (secret !== undefined) return callerWithSecret(services, secret);
  throw new Refusal('unauthenticated', 'Send a token, in the header `Authorization: Bearer TOKEN`.');
}

/** The attempt that the request's token was made for, which may have ended since. */
export async function authenticateAttempt(services: Services, c: Context): Promise<AttemptRef> {
  const ref = services.keyring.readAttemptToken(presentedSecret(c) ?? '');
  if (ref) return ref;
  await authenticate(services, c);
  throw new Refusal('forbidden', "Only a job's own process may use this route, with its attempt's token.");
}
