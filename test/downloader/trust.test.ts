import { createServer } from 'node:https';
import tls from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { lookupAmong, seemsPublic } from '../../crawler/downloader/http/addresses.js';
import { IgnoreRequest } from '../../index.js';
import { der, type Issued, issue, trusting } from './certificates.js';
import { crawl, crawlInProcess, fetchOne } from './crawls.js';
import { oldTlsServer, weakDhFront } from './old-tls-server.js';
import { httpProxy } from './proxy-servers.js';
import { httpServer, listen, redirectTo } from './servers.js';

function site({ key, cert }: Pick<Issued, 'key' | 'cert'>, options = {}) {
  return listen(
    createServer({ key, cert, ...options }, (_, response) => response.end('page')),
    'https',
  );
}

/** A root that the crawl trusts, an intermediate, and a server of files for issuers' URLs. */
async function authority() {
  const files: Record<string, Buffer | string | object> = {};
  const server = await httpServer(({ path }) => {
    const file = files[path];
    return typeof file === 'string' || Buffer.isBuffer(file) ? { body: file } : (file ?? { status: 404 });
  });
  const root = issue('root', { ca: true });
  const middle = issue('middle', { ca: true, by: root });
  files['/ca'] = middle.der;
  const siteBy = (by: Issued, issuerUrl = `${server.url}/ca`) => site(issue('leaf', { by, issuerUrl }));
  return { ...server, files, root, middle, siteBy, trust: trusting(root.cert) };
}

test.each([
  ['DER', ({ der }: Issued) => der],
  ['PEM', ({ cert }: Issued) => cert],
  ['a PKCS #7 bundle', (middle: Issued) => der(0x30, der(6, '*'), der(0xa0, issue('other').der, middle.der))],
])('a missing issuer in %s is fetched once, even with one request at a time', async (_, form) => {
  const ca = await authority();
  ca.files['/ca'] = form(ca.middle);
  const sites = [await ca.siteBy(ca.middle), await ca.siteBy(ca.middle)];
  const urls = sites.flatMap(({ url }) => [`${url}/a`, `${url}/b`]);
  const { responses, errors } = await crawl(urls, { ...ca.trust, CONCURRENT_REQUESTS: 1, ROBOTSTXT_OBEY: true });
  expect([errors, responses.length, ca.paths()]).toEqual([[], 4, ['/ca']]);
});

test('two missing issuers are fetched, behind a redirect, and a server that sends the first needs one', async () => {
  const ca = await authority();
  const lower = issue('lower', { ca: true, by: ca.middle, issuerUrl: `${ca.url}/ca` });
  Object.assign(ca.files, { '/moved': redirectTo('/lower'), '/lower': lower.der });
  const bare = await ca.siteBy(lower, `${ca.url}/moved`);
  const { responses } = await crawl(
    ['/a', '/b', '/c'].map((path) => bare.url + path),
    ca.trust,
  );
  const leaf = issue('leaf', { by: lower });
  await fetchOne((await site({ ...leaf, cert: leaf.cert + lower.cert })).url, ca.trust);
  expect([responses.length, ca.paths()]).toEqual([3, ['/moved', '/lower', '/ca', '/ca']]);
});

test('a fetched issuer is trusted no further than one that the server sends', async () => {
  const ca = await authority();
  const rogue = issue('rogue', { ca: true });
  const issuers = {
    'signs itself': rogue,
    'has an unknown root': issue('middle', { ca: true, by: rogue, issuerUrl: `${ca.url}/0` }),
    "has a forged root's name": issue('middle', { ca: true, by: issue('root', { ca: true }) }),
    'is no authority': issue('middle', { by: ca.root }),
    'has expired': issue('middle', { ca: true, by: ca.root, days: -1 }),
  };
  const urls: string[] = [];
  for (const [index, issuer] of Object.values(issuers).entries()) {
    ca.files[`/${index}`] = issuer.der;
    urls.push((await ca.siteBy(issuer, `${ca.url}/${index}`)).url);
  }
  urls.push((await site(issue('leaf', { by: ca.middle, issuerUrl: `${ca.url}/ca`, days: -1 }))).url);
  urls.push(`https://localhost:${(await ca.siteBy(ca.middle)).port}`);
  const { responses, errors } = await crawl(urls, ca.trust);
  expect([responses, errors.map(({ code }) => code)]).toEqual([[], Array(7).fill('tls')]);
});

test.each([
  ['is too large', Buffer.alloc(70_000), 'over 64 KiB', 1],
  ['is missing', { status: 404 }, 'it answered 404', 1],
  ['leads to a file', redirectTo('file:///no-such-folder/ca'), 'no plain http URL', 1],
  ['leads in a circle', redirectTo('/ca'), 'more than 5 downloads', 1],
])('an issuer that %s is named in the error', async (_, file, cause, requests) => {
  const ca = await authority();
  ca.files['/ca'] = file;
  const { url } = await ca.siteBy(ca.middle);
  const { errors } = await crawl([`${url}/a`, `${url}/b`], ca.trust);
  expect(errors).toMatchObject(Array(2).fill({ code: 'tls', message: expect.stringContaining(cause) }));
  expect(ca.hits).toHaveLength(requests);
});

test("an issuer's URL takes the crawl's proxy, and carries none of its credentials", async () => {
  const [ca, proxy] = [await authority(), await httpProxy()];
  const { url } = await ca.siteBy(ca.middle);
  const login = {
    HTTPAUTH_USER: 's3cret',
    HTTPAUTH_DOMAIN: '127.0.0.1',
    DEFAULT_REQUEST_HEADERS: { 'X-Api-Key': 'k' },
  };
  await fetchOne(url, { ...ca.trust, ...login }, { meta: { proxy: proxy.url }, cookies: { a: 'b' } });
  expect(proxy.asked).toContain(`GET ${ca.url}/ca`);
  expect(Object.keys(ca.hits[0]!.headers).filter((name) => /auth|key|cookie/.test(name))).toEqual([]);
});

test("an issuer's URL reaches no private address outside allowedDomains, and nothing that a middleware refuses", async () => {
  const ca = await authority();
  const { url } = await ca.siteBy(ca.middle, `http://localhost:${ca.port}/ca`);
  const offsite = await crawl([url], ca.trust, { allowedDomains: ['127.0.0.1'] });
  const httpsOnly = {
    processRequest(request) {
      if (request.url.startsWith('http:')) throw new IgnoreRequest('only https');
    },
  };
  const refused = await crawl([url], { ...ca.trust, DOWNLOADER_MIDDLEWARES: [httpsOnly] });
  expect(offsite.errors[0]!.message).toContain('localhost is not a public address');
  expect([refused.errors[0]!.reason.endsWith('only https'), ca.hits]).toEqual([true, []]);
});

test('a name is held to public addresses by what it resolves to', () => {
  const hosts = ['ca.example', '8.8.8.8', '10.0.0.1', '::ffff:127.0.0.1', 'db', 'db.ns.svc', 'a.localhost.'];
  expect(hosts.filter(seemsPublic)).toEqual(['ca.example', '8.8.8.8']);
  const answers = (...addresses: string[]) => {
    const done = vi.fn();
    const found = addresses.map((address) => ({ address, family: 4 }));
    lookupAmong((_host, _options, give) => give(null, found), undefined, true)('ca.example', {}, done);
    return done.mock.calls[0]![0]?.message ?? done.mock.calls[0]![1];
  };
  expect([answers('10.0.0.1', '8.8.8.8'), answers('10.0.0.1')]).toEqual([
    '8.8.8.8',
    'ca.example is not a public address',
  ]);
});

test('a server without secure renegotiation is read, still verified, and never renegotiated with', async () => {
  const leaf = issue('leaf');
  const server = await oldTlsServer(leaf);
  await expect(fetchOne(server.url)).rejects.toThrow('its certificate is not trusted');
  expect((await fetchOne(server.url, { ...trusting(leaf.cert), RETRY_ENABLED: false })).text).toBe('old');
  expect(server.afterRequest).toEqual(['declined']);
});

test('a server that prefers a small Diffie-Hellman group is reached with another cipher', async () => {
  // Not every build of Node offers such a cipher by itself.
  const usual = tls.DEFAULT_CIPHERS;
  tls.DEFAULT_CIPHERS = 'DEFAULT';
  onTestFinished(() => {
    tls.DEFAULT_CIPHERS = usual;
  });
  const root = issue('root', { ca: true });
  const leaf = issue('leaf', { by: root, rsa: true });
  const front = await weakDhFront(leaf, (await site(leaf)).port);
  expect((await fetchOne(front.url, { ...trusting(root.cert), RETRY_ENABLED: false })).text).toBe('page');
  expect(front.sockets).toHaveLength(2);
});

test('DOWNLOAD_CA_FILE, in DER too, counts beside NODE_EXTRA_CA_CERTS', async () => {
  const [first, second] = [issue('first'), issue('second')];
  const urls = [(await site(first)).url, (await site(second)).url];
  const env = { NODE_EXTRA_CA_CERTS: trusting(first.cert).DOWNLOAD_CA_FILE };
  const { pages } = await crawlInProcess(urls, trusting(second.der), { env });
  expect(pages).toHaveLength(2);
});
