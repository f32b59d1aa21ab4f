import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Response } from '../../../index.js';
import { range, tempFolder } from '../../crawler/support.js';
import { httpProxy, socksProxy } from '../../downloader/proxy-servers.js';
import { certificate, deadUrl, listen } from '../../downloader/servers.js';
import { BROWSER, ownCrawl, page, sharedCrawl, shown, siteOf } from '../support.js';

const { visit } = await sharedCrawl({ DOWNLOAD_VERIFY_CERTIFICATES: false });

const ROUTES = { '/': page(`get('/data', { method: 'POST', body: 'sent' }).then(show)`), '/data': ({ body }) => body };
const withLogin = (url: string, login: string) => url.replace('//', `//${login}@`);

async function secureSite(tls: object) {
  const server = createServer(tls, ({ url }, response) =>
    response.setHeader('content-type', 'text/html').end(url === '/' ? ROUTES['/'] : 'sent'),
  );
  return listen(server, 'https');
}

test("a page's own requests go through its HTTP or SOCKS proxy, with the login", async () => {
  const [site, secure] = [await siteOf(ROUTES), await secureSite((await certificate()).tls)];
  const [http, socks] = [await httpProxy({ login: 'me:pass' }), await socksProxy('me', 'pass')];
  for (const { url } of [http, socks]) {
    const meta = { proxy: withLogin(url, 'me:pass') };
    // Only the proxies know this name.
    for (const each of [site, secure])
      expect(shown(await visit(each.url.replace('127.0.0.1', 'shop.test'), { meta }))).toEqual(['sent']);
  }
  expect(http.asked).toContain(`POST ${site.url.replace('127.0.0.1', 'shop.test')}/data`);
  expect(new Set(socks.asked)).toEqual(new Set(['shop.test']));
  expect(site.hits.filter((hit) => hit.headers['proxy-authorization'])).toEqual([]);
});

test('with a pool, every request passes a proxy, and isBlocked judges the rendered page', async () => {
  let refusals = 1;
  const site = await siteOf({
    '/': page(`get('/data').then(show)`),
    '/data': () => (refusals-- > 0 ? 'Go away' : 'fine'),
  });
  const proxies = [await httpProxy(), await httpProxy()];
  const PROXIES = [await deadUrl(), ...proxies.map(({ url }) => url)];
  const crawl = await ownCrawl({ PROXIES }, { isBlocked: (response: Response) => shown(response)[0] === 'Go away' });
  const pages = await Promise.all(range(3).map((n) => crawl.visit(`${site.url}/?${n}`)));
  expect(pages.flatMap(shown)).toEqual(['fine', 'fine', 'fine']);
  const asked = proxies.flatMap((proxy) => proxy.asked.map((line) => line.replace(`GET ${site.url}`, '')));
  expect(asked.sort()).toEqual(site.paths().sort());
});

test('a page whose proxy breaks off its data fails, and is not passed on without them', async () => {
  const site = await siteOf(ROUTES);
  const proxy = await httpProxy();
  let served = 0;
  const server = createTcpServer((socket) => {
    if (served++ > 0) socket.destroy();
    else socket.pipe(connect(proxy.port, '127.0.0.1')).pipe(socket);
  });
  const meta = { proxy: (await listen(server)).url, dontRetry: true };
  await expect(visit(site.url, { meta })).rejects.toMatchObject({ code: 'proxy' });
  expect(site.paths()).toEqual(['/']);
});

test("DOWNLOAD_CA_FILE holds for a page's own requests, and for no other authority", async () => {
  const [known, unknown] = [await certificate(), await certificate()];
  const [site, stranger] = [await secureSite(known.tls), await secureSite(unknown.tls)];
  const crawl = await ownCrawl(known.trust);
  expect(shown(await crawl.visit(site.url))).toEqual(['sent']);
  const asks = await siteOf({
    '/': page(`fetch('${stranger.url}', { mode: 'no-cors' }).then(() => show('taken'), () => show('refused'))`),
  });
  expect(shown(await crawl.visit(asks.url, { meta: { dontRetry: true } }))).toEqual(['refused']);
});

test('RENDER_CDP_URL uses a browser that runs elsewhere, and leaves it running', async () => {
  const flags = [
    '--headless',
    '--no-sandbox',
    '--disable-gpu',
    '--disable-background-networking',
    '--remote-debugging-port=0',
  ];
  const offline = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', `--user-data-dir=${tempFolder()}`];
  const child = spawn(BROWSER.CHROMIUM_PATH, [...flags, ...offline], { detached: true });
  onTestFinished(async () => {
    process.kill(-child.pid!, 'SIGKILL');
    await once(child, 'close');
  });
  let output = '';
  child.stderr.on('data', (text) => {
    output += text;
  });
  const [RENDER_CDP_URL] = await vi.waitUntil(() => /ws:\S+(?=\n)/.exec(output), 60_000);
  const site = await siteOf(ROUTES);
  const crawl = await ownCrawl({ RENDER_CDP_URL, CHROMIUM_PATH: '/none' });
  expect(shown(await crawl.visit(site.url))).toEqual(['sent']);
  await crawl.close();
  expect(child.exitCode).toBeNull();
});
