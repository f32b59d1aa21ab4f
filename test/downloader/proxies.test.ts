import { createSecureServer } from 'node:http2';
import { afterEach, expect, test, vi } from 'vitest';
import { environmentProxies } from '../../protocol/proxy-variables.js';
import { crawl, fetchOne } from './crawls.js';
import { httpProxy, socksProxy } from './proxy-servers.js';
import { certificate, deadUrl, httpServer, listen, redirectTo } from './servers.js';

afterEach(() => vi.unstubAllEnvs());

const withLogin = (url: string, login: string) => url.replace('//', `//${login}@`);

async function secureSite() {
  const { tls, trust } = await certificate();
  const server = createSecureServer({ ...tls, allowHTTP1: true }, (request, response) =>
    response.end(JSON.stringify(request.headers)),
  );
  return { ...(await listen(server, 'https')), tls, trust };
}

test('a plain request goes to its proxy as a whole URL, with the login from the URL or the header', async () => {
  const [site, proxy] = [await httpServer(() => ({ body: 'page' })), await httpProxy({ login: 'me:p@ss' })];
  const url = `http://localhost:${site.port}/a?b`;
  expect((await fetchOne(url, {}, { meta: { proxy: withLogin(proxy.url, 'me:p%40ss') } })).text).toBe('page');
  const headers = { 'Proxy-Authorization': `Basic ${btoa('me:p@ss')}` };
  expect((await fetchOne(url, {}, { meta: { proxy: `127.0.0.1:${proxy.port}` }, headers })).text).toBe('page');
  expect(proxy.asked).toEqual([`GET ${url}`, `GET ${url}`]);
  await fetchOne(site.url, {}, { headers });
  expect(site.hits.at(-1)!.headers).not.toHaveProperty('proxy-authorization');
});

test.each([
  ['http', true],
  ['http', false],
  ['https', true],
  ['https', false],
])(
  'https goes through a tunnel of an %s proxy (HTTP/2: %s), and the site never sees its login',
  async (kind, http2) => {
    const site = await secureSite();
    const proxy = await httpProxy({ login: 'me:secret', tls: kind === 'https' ? site.tls : undefined });
    const meta = { proxy: withLogin(proxy.url, 'me:secret') };
    const response = await fetchOne(site.url, { ...site.trust, DOWNLOAD_HTTP2: http2 }, { meta });
    expect(response.protocol).toBe(http2 ? 'h2' : 'HTTP/1.1');
    expect(JSON.parse(response.text)).not.toHaveProperty('proxy-authorization');
    expect(proxy.asked).toEqual([`CONNECT 127.0.0.1:${site.port}`]);
  },
);

test('a SOCKS 5 proxy carries http and https, and resolves the name itself', async () => {
  const [plain, secure, proxy] = [
    await httpServer(() => ({ body: 'page' })),
    await secureSite(),
    await socksProxy('me', 'pw'),
  ];
  const meta = { proxy: withLogin(proxy.url, 'me:pw') };
  expect((await fetchOne(`http://localhost:${plain.port}`, {}, { meta })).text).toBe('page');
  expect((await fetchOne(secure.url, secure.trust, { meta })).status).toBe(200);
  expect(proxy.asked).toEqual(['localhost', '127.0.0.1']);
  const wrong = { proxy: withLogin(proxy.url, 'me:no') };
  await expect(fetchOne(plain.url, {}, { meta: wrong })).rejects.toThrow('refused the user and password');
});

test("a proxy's faults name the proxy, and never its password", async () => {
  const [site, proxy] = [await secureSite(), await httpProxy({ login: 'me:right' })];
  const proxies = [proxy.url, await deadUrl(), proxy.url.replace('http', 'gopher')].map((url) =>
    withLogin(url, 'me:hunter2'),
  );
  const { errors, logs } = await crawl(
    proxies.map((url, index) => [`${site.url}/${index}`, { meta: { proxy: url } }]),
    site.trust,
  );
  expect(errors.sort((a, b) => a.url.localeCompare(b.url)).map((error) => error.reason)).toEqual([
    expect.stringContaining(`proxy 127.0.0.1:${proxy.port} failed: it answered 407`),
    expect.stringContaining('failed: the connection was refused'),
    expect.stringContaining('not a usable URL'),
  ]);
  expect(logs.join()).not.toContain('hunter2');
});

test("the environment's proxy serves robots.txt too, is chosen anew after a redirect, and yields to null", async () => {
  const direct = await httpServer();
  const site = await httpServer(({ path }) => (path === '/away' ? redirectTo(`${direct.url}/there`) : {}));
  const proxy = await httpProxy();
  vi.stubEnv('http_proxy', proxy.url);
  vi.stubEnv('no_proxy', `127.0.0.1:${direct.port}`);
  const response = await fetchOne(`${site.url}/away`, { HTTPPROXY_ENABLED: true, ROBOTSTXT_OBEY: true });
  await fetchOne(`${site.url}/null`, { HTTPPROXY_ENABLED: true }, { meta: { proxy: null } });
  expect(proxy.asked).toEqual([`GET ${site.url}/robots.txt`, `GET ${site.url}/away`]);
  expect(response.url).toBe(`${direct.url}/there`);
});

test("robots.txt is fetched through the request's own proxy", async () => {
  const [site, proxy] = [await httpServer(), await httpProxy()];
  await fetchOne(`${site.url}/a`, { ROBOTSTXT_OBEY: true }, { meta: { proxy: proxy.url } });
  expect(proxy.asked).toEqual([`GET ${site.url}/robots.txt`, `GET ${site.url}/a`]);
});

test.each([
  ['*', 'http://a.example/', undefined],
  ['example.com', 'http://www.example.com/', undefined],
  ['other.example, .Example.com', 'https://example.com/', undefined],
  ['example.com', 'http://notexample.com/', 'plain'],
  ['example.com:443', 'https://example.com/', undefined],
  ['example.com:8080', 'https://example.com/', 'any'],
  ['192.0.2.0/24', 'http://192.0.2.7/', undefined],
  ['192.0.2.0/24,x/y,192.0.3.0/99', 'http://192.0.3.7/', 'plain'],
  ['::1', 'http://[::1]:8080/', undefined],
  ['[::1]:8080', 'http://[::1]:8080/', undefined],
  ['', 'file:///a', undefined],
])('with NO_PROXY=%j the proxy for %s is %s', (list, url, expected) => {
  expect(environmentProxies({ http_proxy: 'plain', ALL_PROXY: 'any', NO_PROXY: list })!(new URL(url))).toBe(expected);
});

test("a dead proxy that fails to fetch robots.txt does not close the site to other proxies' requests", async () => {
  const [site, proxy] = [await httpServer(), await httpProxy()];
  const proxies = [await deadUrl(), proxy.url];
  const { responses, errors } = await crawl(
    proxies.map((url, index) => [`${site.url}/${index}`, { meta: { proxy: url } }]),
    { ROBOTSTXT_OBEY: true },
  );
  expect([errors.map((error) => error.url), responses.map((response) => response.url)]).toEqual([
    [`${site.url}/0`],
    [`${site.url}/1`],
  ]);
});

test.each(['pa#ss', '12#34', 'pa/ss', 'pa?ss', 'p@ss:w', '100%', 'a\\b'])(
  'the password %s is sent as it is written',
  async (password) => {
    const [site, http, socks] = [
      await httpServer(),
      await httpProxy({ login: `me:${password}` }),
      await socksProxy('me', password),
    ];
    for (const { url } of [http, socks]) {
      const proxy = url.replace('//', `//me:${password}@`);
      expect((await fetchOne(site.url, {}, { meta: { proxy } })).status).toBe(200);
    }
  },
);
