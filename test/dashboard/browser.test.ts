import { readFileSync } from 'node:fs';
import type { Browser, Page } from 'playwright-core';
import postgres from 'postgres';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { Platform } from '../support/platform.js';
import { bundleOf, until } from '../support/platform-client.js';
import { links, serve } from '../support/site.js';
import { ITEMS_PER_PAGE, MARKUP, PROJECT, startShop } from './shop.js';

const platform = new Platform({ LOCAL_CLUSTER_MEMORY: '4Gi', SMTP_URL: 'smtp://mail.invalid' });
const { api } = platform;
const errors: string[] = [];
let shop: Awaited<ReturnType<typeof startShop>>;
let browser: Browser;
let page: Page;

beforeAll(async () => {
  let bundle: Uint8Array;
  [shop, browser, bundle] = await Promise.all([startShop(), launchBrowser(), bundleOf(PROJECT), platform.start()]);
  await api.deploy('shop', bundle, 'one');
  await api.deploy('shop', bundle, 'two');
  await api.post('/api/projects', { name: 'bare' });
  page = await (await browser.newContext({ baseURL: api.url, timezoneId: 'Asia/Tokyo' })).newPage();
  page.setDefaultTimeout(100_000);
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.message));
  await page.goto((await platform.up.printed(/^ {2}Dashboard +(\S+)/m))[1]!);
});

afterEach(() => expect(errors.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  shop?.close();
  await platform.stop();
});

const click = (name: string) => page.getByRole('button', { name, exact: true }).filter({ visible: true }).click();
const follow = (name: string | RegExp) => page.getByRole('main').getByRole('link', { name, exact: true }).click();
const fill = (label: string, value: string) => page.getByLabel(label, { exact: true }).fill(value);
const card = (name: string) => page.getByRole('region', { name, exact: true });
const shows = (selector: string, text: string | RegExp) => page.locator(selector, { hasText: text }).first().waitFor();
const hasStatus = (status: string) => shows('.heading .status', status);
const hasItems = (count: number) => shows('.figures > div', new RegExp(`^Items${count} `));
const confirm = (verb: string) => page.getByRole('dialog').getByRole('button', { name: verb }).click();
const queue = (shelf: { url: string }, more = {}) =>
  api.queue({ project: 'shop', spider: 'products', args: { shelf: shelf.url }, tier: 'SMALL', ...more });

/** Gives a check that the document has not been loaded anew since. */
async function markDocument() {
  await page.evaluate('window.isSameDocument = true');
  return () => page.evaluate('window.isSameDocument');
}

test("the link that `up` prints signs in, and leaves the overview's plain address", async () => {
  expect(page.url()).toBe(`${api.url}/`);
  await card('Headroom').getByText('0 B of 4 GiB').waitFor();
  await shows('.empty', 'Nothing is running');
  expect(await page.evaluate('document.cookie')).toBe('');
  expect(platform.up.output.stderr).not.toContain('ticket');
});

test('a failed page shows under its cause with its stack and source as text, and the form retries it', async () => {
  const shelf = shop.shelf(3);
  const { id } = await api.ended(await queue(shelf, { settings: { FAIL_AT: 2 } }));
  await page.goto('/jobs');
  await follow('1 failed');
  await card('The callback threw').getByText(`Error: ${MARKUP}`).waitFor();
  await follow(`${shelf.url}/2`);
  await card('Stack')
    .getByText(/shop\.ts:\d+/)
    .waitFor();
  await card('Source').getByText('<script>window.wasRun = true</script>').waitFor();
  expect(await page.evaluate('window.wasRun')).toBeUndefined();
  await follow('All failures');
  await fill('Settings to change', 'FAIL_AT=0');
  await click('Retry failed pages');
  await shows('.empty', 'No failed pages');
  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', itemCount: 3 * ITEMS_PER_PAGE });
  await page.goto('/');
  await api.ok('DELETE', `/api/jobs/${id}`);
});

test('a job that the form starts completes without a reload, and its items can be read and downloaded', async () => {
  const shelf = shop.shelf(3, 1);
  await page.goto('/');
  await follow('New job');
  await page.locator('[name=project]').selectOption('shop');
  await page.locator('[name=spider]').selectOption('products');
  await page.locator('[name=tier]').selectOption('SMALL');
  await fill('Arguments', `shelf=${shelf.url}`);
  await fill('Settings', 'CONCURRENT_REQUESTS=2\nEXPECT_FIELDS:=["price"]');
  await fill('Tags', 'first, by form');
  await click('Start job');

  await hasStatus('Running');
  const isSameDocument = await markDocument();
  await hasItems(ITEMS_PER_PAGE);
  await card('Requests in flight').getByText('127.0.0.1').waitFor();
  await card('Memory').getByText('limit 435 MiB').waitFor();
  shelf.open();
  await hasStatus('Completed');
  await hasItems(90);
  expect(await isSameDocument()).toBe(true);

  const job = await api.job(page.url().split('/').at(-1)!);
  const settings = { CONCURRENT_REQUESTS: '2', EXPECT_FIELDS: ['price'] };
  expect(job).toMatchObject({ tier: 'SMALL', tags: ['first', 'by form'], settings });
  expect(await card('Field coverage').locator('li').allTextContents()).toEqual([
    'name100%',
    'price50%',
    'link100%',
    '<b>odd</b>3.3%',
  ]);
  expect(await card('Status codes').locator('li').allTextContents()).toEqual(['2003']);
  expect(await page.locator('.notice').textContent()).toContain('"price" is filled in 50% of items');
  expect(await page.getByRole('link', { name: 'Workflow' }).getAttribute('href')).toBe(job.workflowUrl);
  const inTokyo = new Date(Date.parse(job.history[0].at) + 9 * 3600_000).toISOString().slice(0, 19).replace('T', ' ');
  expect(await page.locator('.timeline time').first().textContent()).toBe(inTokyo);

  await follow('Items 90');
  await shows('.pager', '1 to 50 of 90');
  const first = page.locator('tbody tr').first();
  expect(await first.locator('td').allTextContents()).toEqual([
    MARKUP,
    'null',
    'javascript:window.wasRun=true',
    '{"isEscaped":true,"text":"<i>"}',
  ]);
  expect(await first.locator('a, img, script, i').count()).toBe(0);
  expect(await page.evaluate('window.wasRun')).toBeUndefined();
  await follow('Next');
  await shows('.pager', '51 to 90 of 90');
  expect(await page.locator('td').first().textContent()).toBe('product 2.20');

  const [download] = await Promise.all([page.waitForEvent('download'), follow('JSON')]);
  expect(download.suggestedFilename()).toBe(`${job.id}-items.json`);
  expect(JSON.parse(readFileSync(await download.path(), 'utf8'))).toEqual(await api.items(job.id));

  await follow('Requests 3');
  await fill('Search URLs', `${shelf.url}/2`);
  await until(async () => (await page.locator('tbody tr').count()) === 1);
  expect(await page.locator('tbody a').getAttribute('href')).toBe(`${shelf.url}/2`);

  await follow('All runs');
  await shows('.figures > div', /^Median items90 /);
  await shows('.figures > div', /^Smallest tier that fits(TINY|XSMALL) /);
});

test('a job is stopped and resumed while its log follows and filters, with every line once', async () => {
  const shelf = shop.shelf(4, 1);
  const id = await queue(shelf);
  await page.goto(`/jobs/${id}/log`);
  const isSameDocument = await markDocument();
  await shows('#log > div', `Read page 1 ${MARKUP}`);
  await click('Stop');
  await hasStatus('Stopped');
  shelf.open(2);
  await click('Resume');
  await shows('#log > div', 'Read page 2');
  const lines = () => page.locator('#log > div > :last-child').allTextContents();
  const stored = async () => (await api.logs(id)).map(({ message }) => message);
  await until(async () => (await lines()).join() === (await stored()).join());

  await page.getByLabel('Level').selectOption('WARNING');
  await fill('Search the log', 'read PAGE');
  await page.locator('#log[data-source*=PAGE]').waitFor();
  shelf.open();
  await hasStatus('Completed');
  await shows('#log > div', 'Read page 4');
  expect(await lines()).toEqual([`Read page 2 ${MARKUP}`, `Read page 4 ${MARKUP}`]);
  expect(await isSameDocument()).toBe(true);
  expect(await page.evaluate('window.wasRun')).toBeUndefined();

  const tail = (query: string) => api.get(`/api/jobs/${id}/logs/tail?contains=read+page&limit=3${query}`);
  const latest = await tail('');
  const earlier = await tail(`&cursor=${latest.nextCursor}`);
  expect([earlier, latest].map(({ logs }) => logs.map(({ message }: any) => message[10]).join())).toEqual([
    '1',
    '2,3,4',
  ]);
  expect(earlier.nextCursor).toBeNull();

  await follow('Summary');
  await hasItems(4 * ITEMS_PER_PAGE);
  const run = ['In queue', 'Waiting', 'Running'];
  expect(await page.locator('.timeline b').allTextContents()).toEqual([...run, 'Stopped', ...run, 'Completed']);
  expect(await page.getByRole('link', { name: 'Attempt 1' }).getAttribute('href')).toMatch(`/job-${id}-1`);
});

test('the overview shows what runs, why jobs wait in dispatch order, and why one failed', async () => {
  await page.goto('/');
  const running = await queue(shop.shelf(2, 1));
  const late = await queue(shop.shelf(1), { tier: 'XHUGE', tags: ['big'] });
  const urgent = await queue(shop.shelf(1), { tier: 'XHUGE', priority: 1 });
  await queue(shop.shelf(1), { spider: 'broken', args: { fault: MARKUP } });
  await card('Recent failures').getByText(MARKUP).waitFor();
  await card('Running')
    .locator('tr', { hasText: running })
    .getByText(/^[\d.]+\/(s|min)$/)
    .first()
    .waitFor();
  await card('Queue').getByText('XHUGE needs 6Gi of memory').nth(1).waitFor();
  expect(await card('Queue').locator('.id').allTextContents()).toEqual([urgent, late]);
  await card('Running').getByRole('button', { name: 'Stop' }).click();
  await shows('.empty', 'Nothing is running');

  await page.keyboard.type('gd');
  await shows('.decision', new RegExp(`Admitted \\d.*${running}`));
  await shows('.decision', /Held 2.*XHUGE needs/);
  expect(await page.locator('tbody .outside').first().getAttribute('href')).toMatch(/\/workflows\/dispatch-/);

  await page.goto('/jobs');
  const listed = (ids: string[]) =>
    until(async () => (await page.locator('tbody .id').allTextContents()).join() === ids.join());
  await page.getByLabel('Status').selectOption('IN_QUEUE');
  await listed([urgent, late]);
  await page.getByLabel('Status').blur();
  await page.keyboard.type('/products');
  await fill('Tag', 'big');
  await listed([late]);
  expect(new URL(page.url()).search).toBe('?spider=products&status=IN_QUEUE&tag=big');

  await api.post(`/api/jobs/${late}/stop`);
  await page.goto(`/jobs/${late}`);
  await page.getByText('Resume at another tier').click();
  await page.locator('[name=tier]').selectOption('TINY');
  await click('Resume at this tier');
  await hasStatus('Completed');
  await api.post(`/api/jobs/${urgent}/stop`);
  await page.goto(`/jobs/${urgent}`);
  await click('Run again');
  await shows('.notice', 'Why it waits: XHUGE needs');
  expect(page.url()).not.toContain(urgent);

  await page.getByText('Change tags or priority').click();
  await fill('Priority', '9');
  await click('Save');
  await shows('.facts > div', 'Priority9');
  await follow('Edit and run');
  await page.getByRole('heading', { name: 'New job' }).waitFor();
  const typed = (name: string) => page.locator(`[name=${name}]`).inputValue();
  expect(await Promise.all(['spider', 'tier', 'priority'].map(typed))).toEqual(['products', 'XHUGE', '9']);
});

test('a schedule is created, changed, paused and deleted, and a refusal keeps what was typed', async () => {
  const stored = () => api.get('/api/projects/shop/schedules/nightly');
  await page.goto('/projects/shop/schedules');
  await follow('New schedule');
  await fill('Name', 'nightly');
  await fill('Cron', '0 25 * * *');
  await fill('Time zone', 'Europe/Berlin');
  await fill('Arguments', 'depth:=2\nshelf');
  await click('Create schedule');
  await shows('[role=alert]', 'Arguments: line 2 must be name=value.');
  await fill('Arguments', 'depth:=2');
  await click('Create schedule');
  await shows('[role=alert]', 'cron:');
  await until(() => errors.length > 0);
  expect(errors.splice(0)).toEqual([expect.stringContaining('400')]);
  await fill('Cron', '0 3 1 1 *');
  await click('Create schedule');
  await shows('tbody tr', /nightly.*0 3 1 1 \*.*Europe\/Berlin/);
  expect(await stored()).toMatchObject({ cron: '0 3 1 1 *', args: { depth: 2 }, paused: false });

  await click('Pause');
  await shows('.badge', 'Paused');
  await follow(/^nightly/);
  await card('Next runs').waitFor();
  await api.ok('PATCH', '/api/projects/shop/schedules/nightly', { priority: 7 });
  await page.getByLabel('Store only items').check();
  await click('Save schedule');
  await shows('.badge', 'Paused');
  expect(await stored()).toMatchObject({ onlyNewItems: true, priority: 7, args: { depth: 2 }, paused: true });

  await follow(/^nightly/);
  await click('Delete');
  await confirm('Delete');
  await shows('.empty', 'No schedules');
});

test("a project's versions, variables, members, tokens, webhooks and settings are managed by its pages", async () => {
  await page.goto('/projects/shop/versions');
  await click('Activate');
  await shows('tbody tr', /^one Active/);

  await page.goto('/projects/shop/variables?of=spider:products');
  await fill('Name', 'KEY');
  await fill('Value', 'open sesame');
  await page.getByLabel('Secret', { exact: true }).first().check();
  await click('Set variable');
  await shows('tbody tr', /^KEYSecret/);
  expect(await page.getByLabel('Value').inputValue()).toBe('');
  expect((await api.get('/api/projects/shop/env?spider=products')).variables).toEqual([
    { name: 'KEY', value: null, secret: true },
  ]);

  await follow('Members');
  await fill('User', 'analyst');
  await page.locator('[name=role]').selectOption('viewer');
  await click('Set role');
  await shows('tbody tr', /^analystviewer/);

  await follow('Tokens');
  await page.locator('[name=user]').selectOption('analyst');
  await fill('Name', 'laptop');
  await click('Create token');
  const analyst = api.as(await page.getByRole('dialog').getByLabel('Secret').inputValue());
  await click('Done');
  expect(await analyst.get('/api/projects/shop')).toMatchObject({ role: 'viewer' });
  await click('Revoke');
  await confirm('Cancel');
  expect((await analyst.call('GET', '/api/me')).status).toBe(200);
  await click('Revoke');
  await confirm('Revoke');
  await shows('.empty', 'No tokens');
  expect((await analyst.call('GET', '/api/me')).status).toBe(401);

  await page.goto('/projects/bare/webhooks');
  await fill('Or a mail address', 'data@shop.example');
  await page.getByLabel('job.completed').uncheck();
  await click('Create webhook');
  await shows('tbody tr', 'data@shop.examplejob.failed, job.stopped, job.flagged');
  await follow('Deliveries');
  await shows('.empty', 'Nothing has been sent');

  await follow('Settings');
  await fill('Days to keep an ended job', '7');
  await fill('Most days that a new job may be kept', '30');
  await page.getByLabel('Default tier').selectOption('SMALL');
  await click('Save settings');
  await shows('#toast', 'Saved');
  await page.locator('[name=retentionDays][value="7"]').waitFor();
  expect(await api.get('/api/projects/bare')).toMatchObject({
    retentionDays: 7,
    maxRetentionDays: 30,
    defaultTier: 'SMALL',
    maxMemory: null,
  });
});

test('a search of a long job answers with what is near, and then finds the rest', async () => {
  const id = await queue(shop.shelf(1, 1));
  await page.goto(`/jobs/${id}`);
  await hasStatus('Completed');
  const sql = postgres(platform.databaseUrl);
  onTestFinished(() => sql.end());
  const rows = () => sql`from jobs, generate_series(1, 60000) n, concat(
    case when n in (7, 59990) then 'needle-' else 'hay-' end, n) text where id = ${id}`;
  for (const table of ['logs', 'fetches'])
    await sql`delete from ${sql(table)} where job = (select seq from jobs where id = ${id})`;
  await sql`insert into logs select seq, n, now(), 1, 'INFO', 'spider', text ${rows()}`;
  await sql`insert into fetches select seq, n, now(), 200, 1, 1, 'GET', text ${rows()}`;
  await sql`update progress set last_log = 60000, last_fetch = 60000 from jobs where job = seq and id = ${id}`;

  for (const [view, near, cells] of [
    ['log', 'needle-59990', '#log > div > :last-child'],
    ['requests', 'needle-7', 'tbody .grow'],
  ] as const) {
    const first = await (await page.goto(`/jobs/${id}/${view}?contains=NEEDLE`))!.text();
    expect(first.match(/needle-\d+|Still searching/g)).toEqual([near, 'Still searching']);
    await page.getByText('Still searching').waitFor({ state: 'detached' });
    expect(await page.locator(cells).allTextContents()).toEqual(['needle-7', 'needle-59990']);
  }

  for (const [path, list] of [
    ['logs/page', 'logs'],
    ['logs/tail', 'logs'],
    ['requests/page', 'requests'],
  ] as const) {
    const counts = [];
    for (let cursor: string | null = ''; cursor !== null; ) {
      const reply = await api.get(`/api/jobs/${id}/${path}?contains=needle&scan=20000${cursor}`);
      counts.push(reply[list].length);
      cursor = reply.nextCursor && `&cursor=${reply.nextCursor}`;
    }
    expect(counts).toEqual([1, 0, 1]);
  }
});

test('a site is crawled from a URL with nothing deployed, its items fit and are searched, and a schedule stores changes', async () => {
  let news = 'He said "Hello"';
  const shelf = `/${'x'.repeat(120)}`;
  const pages = (): Record<string, string> => ({
    '/': `<h1>Home</h1>${links('/news', shelf)}`,
    '/news': `<p>${news}`,
    [shelf]: 'y'.repeat(900),
  });
  const site = await serve((path) => pages()[path]);
  await page.goto('/jobs?project=bare');
  await follow('Crawl a site');
  await fill('URL', site.url);
  await fill('Page limit', '10');
  await click('Crawl site');
  await hasStatus('Completed');
  const job = await api.job(page.url().split('/').at(-1)!);
  expect(job).toMatchObject({ project: 'bare', spider: 'dragline.site', version: 'built-in', args: { limit: 10 } });
  await follow('Items 3');
  await page.locator('.long summary').first().click();
  expect(await page.locator('.scroll').evaluate((box) => box.scrollWidth - box.clientWidth)).toBe(0);
  await fill('Search items', 'SAID "hello');
  await until(async () => (await page.locator('tbody tr').count()) === 1);
  await shows('tbody tr', '/news');

  const path = '/api/projects/bare/schedules';
  await api.post(path, {
    name: 'watch',
    spider: 'dragline.site',
    args: { url: site.url },
    cron: '@yearly',
    onlyNewItems: true,
  });
  const stored = async () => api.items((await api.ended((await api.post(`${path}/watch/run`)).id)).id);
  expect(await stored()).toHaveLength(3);
  news = 'Goodbye';
  expect(await stored()).toMatchObject([{ url: `${site.url}/news`, markdown: 'Goodbye' }]);
});

test('every page fits a phone', async () => {
  const [{ id }] = (await api.get('/api/jobs?limit=1000')).jobs.slice(-1);
  const ofJob = ['', '/items', '/requests', '/log'].map((view) => `/jobs/${id}${view}`);
  const views = 'spiders/products versions schedules/new variables members tokens webhooks usage activity settings';
  const ofProject = views.split(' ').map((view) => `/projects/shop/${view}`);
  await page.setViewportSize({ width: 360, height: 740 });
  for (const path of [
    '/',
    '/jobs',
    '/jobs/new',
    '/dispatch',
    '/docs',
    '/projects',
    '/projects/shop',
    ...ofJob,
    ...ofProject,
  ]) {
    const status = (await page.goto(path))!.status();
    const width = await page.evaluate('document.documentElement.scrollWidth');
    expect({ path, status, width }).toEqual({ path, status: 200, width: 360 });
  }
});

test('after signing out, an open page asks for a token, and a link then opens', async () => {
  await page.goto('/jobs');
  await page.context().request.post('/sign-out');
  await page.waitForURL('/sign-in?next=%2Fjobs');
  await page.goto('/projects/shop/usage');
  await fill('Token', api.token!);
  await page.keyboard.press('Enter');
  await page.waitForURL('/projects/shop/usage');
  await click('Sign out');
  await page.waitForURL('/sign-in');
});
