/** A browser's session: a signed cookie that names a token without holding it, and so ends with that token. */
import type { Context } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { sameSecret } from '../db/access/keyring.js';
import type { ApiOptions } from './services.js';

const SESSION_SECONDS = 14 * 24 * 3600;
export const LINK_MINUTES = 15;
const NO_TOKEN = '-';

type Keys = Pick<ApiOptions, 'keyring' | 'adminToken'>;

/** Whom a session or a link speaks for. */
interface Pass {
  /** Null for the operator. */
  tokenId: string | null;
  issuedAt: number;
}

/** The operator's signature covers the admin token, so changing that ends the operator's sessions. */
function claimOf({ adminToken }: Keys, { tokenId, issuedAt }: Pass): { claim: string; signed: string } {
  const claim = `${tokenId ?? NO_TOKEN}.${issuedAt.toString(36)}`;
  return { claim, signed: tokenId === null ? `${claim}.${adminToken}` : claim };
}

const joined = (claim: string, signature: string): string => `${claim}.${signature.slice(0, 32)}`;

function seal(keys: Keys, purpose: string, pass: Pass): string {
  const { claim, signed } = claimOf(keys, pass);
  return joined(claim, keys.keyring.sign(purpose, signed));
}

function unseal(keys: Keys, purpose: string, text: string, lifeSeconds: number): Pass | undefined {
  const [subject = '', time = ''] = text.split('.');
  const pass = { tokenId: subject === NO_TOKEN ? null : subject, issuedAt: Number.parseInt(time, 36) };
  const isFresh = Date.now() - pass.issuedAt < lifeSeconds * 1000;
  const { claim, signed } = claimOf(keys, pass);
  const isOurs = keys.keyring.signatures(purpose, signed).some((each) => sameSecret(text, joined(claim, each)));
  return isFresh && isOurs ? pass : undefined;
}

/** Browsers share cookies among a host's ports, where two platforms may run side by side. */
const cookieName = ({ control }: ApiOptions): string => `dragline-${control.installation}`;

function setSession(options: ApiOptions, c: Context, pass: Pass): void {
  setCookie(c, cookieName(options), seal(options, 'session', pass), {
    httpOnly: true,
    // Not Strict, so that a link in a mail opens signed in. No GET changes anything.
    sameSite: 'Lax',
    secure: /^https\b/.test(c.req.header('origin') ?? c.req.header('x-forwarded-proto') ?? ''),
    maxAge: SESSION_SECONDS,
  });
}

export function openSession(options: ApiOptions, c: Context, tokenId: string | null): void {
  setSession(options, c, { tokenId, issuedAt: Date.now() });
}

/** A session that an old key signed is signed anew, so one that is in use outlasts a rotation. */
export function readSession(options: ApiOptions, c: Context): Pass | undefined {
  const cookie = getCookie(c, cookieName(options));
  const pass = cookie === undefined ? undefined : unseal(options, 'session', cookie, SESSION_SECONDS);
  if (pass && cookie !== seal(options, 'session', pass)) setSession(options, c, pass);
  return pass;
}

export function closeSession(options: ApiOptions, c: Context): void {
  deleteCookie(c, cookieName(options));
}

/** A link that signs the operator in, once and within minutes. Show it to the operator, and keep it out of logs. */
export function signInLink(apiUrl: string, keys: Keys): string {
  return `${apiUrl}/sign-in?ticket=${seal(keys, 'sign-in', { tokenId: null, issuedAt: Date.now() })}`;
}

/** Takes each link's ticket once. A ticket from before this process is refused, as it may have been used. */
export function ticketTaker(keys: Keys): (ticket: string) => boolean {
  let newestTaken = Date.now() - 1;
  return (ticket) => {
    const pass = unseal(keys, 'sign-in', ticket, LINK_MINUTES * 60);
    if (!pass || pass.issuedAt <= newestTaken) return false;
    newestTaken = pass.issuedAt;
    return true;
  };
}
