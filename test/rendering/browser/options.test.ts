import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Request } from '../../../index.js';
import { range } from '../../crawler/support.js';
import { page, sharedCrawl, shown, siteOf } from '../support.js';

const { visit, crawler, log } = await sharedCrawl();

test('a page is ready when its chained requests, slow replies and timers are over', async () => {
  const site = await siteOf({
    '/': page(`get('/first').then((next) => setTimeout(() => get(next).then(show), 900))`),
    '/first': () => sleep(700, '/second'),
    '/second': 'arrived',
  });
  const response = await visit(site.url);
  expect([shown(response), response.flags]).toEqual([['arrived'], ['rendered']]);
  expect(site.paths()).toEqual(['/', '/first', '/second']);
});

test('polling, a clock, an event stream and an unread reply do not keep a page from being ready', async () => {
  const site = await siteOf({
    '/': page(`setInterval(() => get('/poll?_=' + Date.now()), 100); new EventSource('/events'); fetch('/unread');
      (function tick() { document.title = Math.random(); setTimeout(tick, 50); })(); show('here')`),
    '/poll': 'same',
    '/unread': { body: 'x', headers: { 'cache-control': 'no-store' } },
    '/events': () => undefined,
  });
  const response = await visit(site.url);
  expect([shown(response), response.flags]).toEqual([['here'], ['rendered']]);
});

test('a page whose request never ends is taken at the deadline, with a flag and a warning', async () => {
  const site = await siteOf({ '/': page(`get('/open'); show('here')`), '/open': () => undefined });
  const response = await visit(site.url, { render: { timeout: 5 } });
  expect([shown(response), response.flags]).toEqual([['here'], ['rendered', 'unsettled']]);
  expect(log()).toContain(`its request for ${site.url}/open had not ended after 2.5 s`);
  expect((await visit(site.url, { render: { waitUntil: 'load' } })).flags).toEqual(['rendered']);
});

test('waitFor waits for a selector, names one that never matches, and spares an error page', async () => {
  const site = await siteOf({
    '/': page(`get('/open'); setTimeout(() => show('late'), 500)`),
    '/open': () => undefined,
    '/gone': { status: 404, body: page(`show('sorry')`) },
  });
  expect(shown(await visit(site.url, { render: { waitFor: 'p' } }))).toEqual(['late']);
  const never = visit(site.url, { render: { waitFor: '.price', timeout: 3 }, meta: { dontRetry: true } });
  await expect(never).rejects.toMatchObject({ code: 'timeout', reason: /nothing matched ".price" within 3 s/ });
  const gone = await visit(`${site.url}/gone`, { render: { waitFor: '.price' }, meta: { handleHttpstatusAll: true } });
  expect([gone.status, shown(gone)]).toEqual([404, ['sorry']]);
  await expect(visit(site.url, { render: { waitFor: 'p[' } })).rejects.toMatchObject({ code: 'bad-request' });
});

const LIST = `let next = 0, busy = false;
  const more = async () => {
    if (busy || next > 3) return;
    busy = true;
    list.insertAdjacentHTML('beforeend', await get('/part?' + next++));
    busy = false;
  };
  more();`;

test.each([
  [
    'the window',
    '<div id=list></div>',
    'onscroll = () => scrollY + innerHeight > document.body.scrollHeight - 50 && more()',
  ],
  [
    'a box of its own',
    '<div id=list style="height:300px;overflow:auto"></div>',
    'list.onscroll = () => list.scrollTop + 350 > list.scrollHeight && more()',
  ],
  [
    'a mark above a tall footer',
    '<div id=list style="min-height:900px"></div><div id=mark>.</div><footer style="height:1500px"></footer>',
    'new IntersectionObserver(([seen]) => seen.isIntersecting && more()).observe(mark)',
  ],
])('scroll reaches the end of a list that grows by %s', async (_, body, script) => {
  const site = await siteOf({
    '/': page(LIST + script, body),
    '/part': ({ path }) => `<p style="height:1000px">${path.split('?')[1]}</p>`,
  });
  expect(shown(await visit(site.url, { render: { scroll: true } }))).toEqual(['0', '1', '2', '3']);
});

test('a list with no end is scrolled as often as asked, or until its time is nearly up', async () => {
  const grow = `const add = () => document.body.insertAdjacentHTML('beforeend', '<p style="height:1000px">x</p>'); add();
    onscroll = () => scrollY + innerHeight > document.body.scrollHeight - 5 && add()`;
  const site = await siteOf({ '/': page(grow) });
  expect(shown(await visit(site.url, { render: { scroll: 2 } })).length).toBeLessThanOrEqual(5);
  const endless = await visit(site.url, { render: { scroll: true }, meta: { downloadTimeout: 6 } });
  expect(endless.flags).toContain('unsettled');
});

test('actions fill, choose, press and click, also through a form that leads to another page', async () => {
  const form = '<form method=post action=/found><input name=q><select name=size><option>S<option>L</select></form>';
  const site = await siteOf({
    '/': form,
    '/found': ({ body }) => page(`show('${body}')`, `<button onclick="get('/more').then(show)">More</button>`),
    '/more': 'more',
  });
  const actions = [
    { fill: 'input', value: 'tea & "é"' },
    { select: 'select', value: 'L' },
    { press: 'input', key: 'Enter' },
    { click: 'text=More' },
  ];
  const response = await visit(site.url, { render: { actions } });
  expect([response.url, shown(response)]).toEqual([`${site.url}/found`, ['q=tea+%26+%22%C3%A9%22&size=L', 'more']]);
});

test('block keeps kinds of file and URL patterns from being asked for, for that page alone', async () => {
  const body = `<style>@font-face { font-family: f; src: url(/font) } body { font-family: f }</style>text
    <img src=/photo><video src=/film></video><script src="/ads/x.js?v=1"></script><script src=/app.js></script>`;
  const site = await siteOf({ '/': body, '/app.js': '' });
  await visit(site.url, { render: { block: ['image', 'font', 'media', '/ads/*?v='] } });
  expect(site.paths()).toEqual(['/', '/app.js']);
  await visit(site.url);
  expect(site.paths()).toEqual(expect.arrayContaining(['/photo', '/font', '/film', '/ads/x.js?v=1']));
});

test("capture gives the page's own replies in the order of their requests", async () => {
  const json = (value: unknown) => ({ body: JSON.stringify(value), headers: { 'content-type': 'application/json' } });
  const site = await siteOf({
    '/': page(`get('/api/slow'); get('/other'); const x = new XMLHttpRequest(); x.open('POST', '/api/echo'); x.send('hé');
      fetch('/api/unread')`),
    '/api/slow': () => sleep(400, json({ n: 1 })),
    '/api/echo': ({ body }) => ({ ...json({ body }), status: 201 }),
    '/api/unread': json([]),
    '/other': 'no',
  });
  const { captured } = await visit(site.url, { render: { capture: '/api/' } });
  expect(captured.map((reply) => [reply.request.method, reply.status, reply.json()])).toEqual([
    ['GET', 200, { n: 1 }],
    ['POST', 201, { body: 'hé' }],
    ['GET', 200, []],
  ]);
});

test('viewport and locale reach the page and the site, and the pictures are a PNG and a PDF', async () => {
  const site = await siteOf({ '/': page('show(`${innerWidth} ${navigator.language}`); get("/data")'), '/data': 'x' });
  const render = { viewport: { width: 400, height: 300 }, locale: 'de-CH', screenshot: true, pdf: true };
  const response = await visit(site.url, { render });
  expect(shown(response)).toEqual(['400 de-CH']);
  expect(site.hits.map((hit) => hit.headers['accept-language']?.slice(0, 5))).toEqual(['de-CH', 'de-CH']);
  expect([response.screenshot!.toString('latin1', 1, 4), response.screenshot!.readUInt32BE(16)]).toEqual(['PNG', 400]);
  expect(response.pdf!.toString('latin1', 0, 4)).toBe('%PDF');
  expect(shown(await visit(site.url))).toEqual(['1280 en']);
});

test('response.page is live in the callback, refresh reads it again, and it is closed afterwards', async () => {
  const site = await siteOf({
    '/': page('', `<button onclick="get('/more').then(show)">More</button>`),
    '/more': 'more',
  });
  const { response, live, after } = await visit(site.url, { render: { capture: true } }, async (response) => {
    await response.page.click('text=More');
    return { response, live: response.page, after: await response.refresh() };
  });
  expect([shown(response), shown(after), after.captured.length]).toEqual([[], ['more'], 1]);
  await expect.poll(() => live.isClosed(), { timeout: 30_000 }).toBe(true);
  expect(() => response.page).toThrow(/open only while its callback runs/);
});

test('callbacks that hold every tab can still render on the side', async () => {
  const site = await siteOf({ '/': page(`show('x')`) });
  const aside = async () => shown(await crawler.download(new Request(site.url, { render: { waitFor: 'p' } })));
  const all = await Promise.all(range(9).map(() => visit(site.url, { render: { waitFor: 'p' } }, aside)));
  expect(all.flat()).toHaveLength(9);
});

test('a tab carries nothing from one page to the next', async () => {
  const site = await siteOf({
    '/': page('show(`${sessionStorage.seen} "${name}"`); sessionStorage.seen = name = "yes"'),
  });
  for (const _ of range(3)) expect(shown(await visit(site.url))).toEqual(['undefined ""']);
});

test('legacy encodings and open shadow roots come through', async () => {
  const script = `host.attachShadow({ mode: 'open' }).innerHTML = '<b>inside</b>'; show('ñ')`;
  const body = Buffer.from(`<meta charset=iso-8859-1>${page(script, '<p>café</p><div id=host></div>')}`, 'latin1');
  const response = await visit((await siteOf({ '/': { body } })).url);
  expect([shown(response), response.css('#host b::text').get()]).toEqual([['café', 'ñ'], 'inside']);
});
