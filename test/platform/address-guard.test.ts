import { expect, test } from 'vitest';
import { addressProblem, guardedLookup, urlProblem } from '../../notify/address-guard.js';
import { postWebhook } from '../../notify/webhook.js';
import { serve } from './support.js';

test.each([
  'http://127.0.0.1/',
  'http://localhost./',
  'http://a.localhost/',
  'http://2130706433/',
  'http://0x7f.1/',
  'http://0.0.0.0/',
  'http://10.1.2.3/',
  'http://172.31.0.1/',
  'http://192.168.0.1/',
  'http://169.254.0.1/',
  'http://100.64.0.1/',
  'http://[::1]/',
  'http://[::]/',
  'http://[::ffff:10.0.0.1]/',
  'http://[fe80::1]/',
  'http://[fd00::1]/',
  'http://[64:ff9b::a00:1]/',
])('%s is refused, with the remedy', (url) => {
  expect(urlProblem(new URL(url), [])).toContain('DRAGLINE_WEBHOOK_NETWORKS');
});

test('public addresses pass, and private ones only within an allowed network', () => {
  for (const address of ['172.32.0.1', '11.0.0.1', '2600::1']) expect(addressProblem(address, [])).toBeUndefined();
  expect(addressProblem('10.1.2.3', ['10.1.0.0/16'])).toBeUndefined();
  expect(addressProblem('10.2.2.3', ['10.1.0.0/16'])).toBeDefined();
});

test('a name is judged by the addresses that it resolves to', async () => {
  const resolve = (allowed: string[]) =>
    new Promise((done) =>
      guardedLookup(allowed)('localhost', { family: 4 }, (error, address) => done(error?.message ?? address)),
    );
  expect(await resolve([])).toContain('127.0.0.1 is a private');
  expect(await resolve(['127.0.0.1'])).toBe('127.0.0.1');
});

test('a delivery checks the address again, and follows no redirect', async () => {
  const paths: string[] = [];
  const url = await serve((request, response) => {
    paths.push(request.url!);
    response.writeHead(307, { location: '/elsewhere' }).end();
  });
  const post = (allowedNetworks: string[]) =>
    postWebhook({ allowedNetworks, mailFrom: '' }, { url, secret: 'whsec_AAAA' }, 'id', {} as any);
  await expect(post([])).rejects.toThrow('private');
  await expect(post(['127.0.0.1'])).rejects.toThrow('answered 307');
  expect(paths).toEqual(['/']);
});
