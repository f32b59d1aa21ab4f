import { Hono } from 'hono';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { openSession, readSession, signInLink, ticketTaker } from '../../api/sessions.js';
import { Keyring } from '../../db/access/keyring.js';

const keys: any = { keyring: new Keyring('secret key'), adminToken: 'admin token', control: { installation: 'one' } };

beforeEach(() => vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

const later = (minutes: number) => vi.setSystemTime(Date.now() + minutes * 60_000);
const newTicket = () => new URL(signInLink('http://127.0.0.1', keys)).searchParams.get('ticket')!;

async function cookieFor(tokenId: string | null) {
  const app = new Hono().get('/', (c) => {
    openSession(keys, c, tokenId);
    return c.body(null);
  });
  return (await app.request('/')).headers.get('set-cookie')!.split(';')[0]!;
}

/** The session's token id, null for the operator, or "refused". */
async function holderOf(cookie: string, changes = {}) {
  const app = new Hono().get('/', (c) => c.json(readSession({ ...keys, ...changes }, c) ?? { tokenId: 'refused' }));
  return ((await (await app.request('/', { headers: { cookie } })).json()) as any).tokenId;
}

test("a changed admin token ends the operator's sessions, and a changed secret key ends all", async () => {
  const cookies = [await cookieFor(null), await cookieFor('abc')];
  const holders = (changes: object) => Promise.all(cookies.map((cookie) => holderOf(cookie, changes)));
  expect(await holders({})).toEqual([null, 'abc']);
  expect(await holders({ adminToken: 'another' })).toEqual(['refused', 'abc']);
  expect(await holders({ keyring: new Keyring('another') })).toEqual(['refused', 'refused']);
});

test('a session lasts fourteen days', async () => {
  const cookie = await cookieFor('abc');
  later(14 * 24 * 60 - 1);
  expect(await holderOf(cookie)).toBe('abc');
  later(2);
  expect(await holderOf(cookie)).toBe('refused');
});

test('an edited cookie is no session, and neither is a ticket', async () => {
  const cookie = await cookieFor('abc');
  const edits = [cookie.replace('=abc', '=-'), cookie.replace('=abc', '=abd'), cookie.slice(0, -1), `${cookie}.x`];
  for (const edited of [...edits, 'dragline-one=', `dragline-one=${newTicket()}`]) {
    expect(await holderOf(edited)).toBe('refused');
  }
});

test('a ticket is refused after fifteen minutes, and by a process that started after it', () => {
  const [prompt, tardy] = [ticketTaker(keys), ticketTaker(keys)];
  const ticket = newTicket();
  later(14);
  expect([ticketTaker(keys)(ticket), prompt(ticket)]).toEqual([false, true]);
  later(2);
  expect(tardy(ticket)).toBe(false);
});
