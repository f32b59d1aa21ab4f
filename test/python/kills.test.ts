import { randomInt } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type onTestFinished, test } from 'vitest';
import { pagesOf, serve, startSite } from '../platform/support.js';
import { until } from '../support/platform-client.js';
import { RELEASES } from './projects.js';
import { kill, useScrapyPlatform } from './support.js';

const { api, projectOn } = useScrapyPlatform();

const PRODUCTS = 240;
const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const startsOver = (job: any): string[] =>
  job.history.flatMap(({ reason, message }: any) => (reason === 'started_over' ? message : []));

/** A shop behind a login. It answers for `allowed` different products, and holds the others. */
async function startShop(whenFinished: typeof onTestFinished) {
  const shop = { url: '', allowed: 0, served: new Set<number>(), logins: 0 };
  const failedOnce = new Set<number>();
  const answer = async (request: IncomingMessage, response: ServerResponse) => {
    const [, kind, name] = request.url!.split('/');
    const number = Number.parseInt(name!, 10);
    const html = (body: string) => response.writeHead(200, { 'content-type': 'text/html' }).end(body);
    if (kind === 'login' && request.method === 'GET')
      return html('<form method="post"><input type="hidden" name="token" value="t"><input name="user"></form>');
    if (kind === 'login' && (await text(request)) === 'token=t&user=ada') {
      shop.logins++;
      return response.writeHead(302, { 'set-cookie': 'session=ada', location: '/list/0' }).end();
    }
    if (request.headers.cookie !== 'session=ada') return response.writeHead(403).end();
    if (kind === 'file') return response.end(`file ${number}`);
    if (kind === 'moved') return response.writeHead(301, { location: `/product/${number}` }).end();
    if (kind === 'list') {
      const products = range(12).map((step) => (number * 10 + step) % PRODUCTS);
      const lists = [number * 2 + 1, number * 2 + 2, 0].filter((list) => list < PRODUCTS / 10);
      const paths = [...products.map((n) => `${n % 7 ? 'product' : 'moved'}/${n}`), ...lists.map((n) => `list/${n}`)];
      return html(paths.map((path) => `<a href="/${path}">on</a>`).join(''));
    }
    if (number % 11 === 0 && failedOnce.size < failedOnce.add(number).size) return response.writeHead(500).end();
    while (!shop.served.has(number) && shop.served.size >= shop.allowed && !response.destroyed) await sleep(20);
    if (response.destroyed) return;
    shop.served.add(number);
    await sleep(randomInt(100));
    return html(`<h1>Product ${number}</h1><img src="/file/${number}.txt">`);
  };
  shop.url = await serve(answer, 0, whenFinished);
  return shop;
}

test.concurrent.for(RELEASES)(
  'a job on Scrapy %s that is killed five times has each item once, with its login and its state',
  async (release, { expect, onTestFinished }) => {
    const shop = await startShop(onTestFinished);
    // Products that are held must leave slots for the files.
    const settings = { CONCURRENT_REQUESTS: 8, CONCURRENT_REQUESTS_PER_DOMAIN: 32 };
    const id = await api.queue({
      project: await projectOn(release),
      spider: 'shop',
      args: { site: shop.url },
      settings,
    });
    for (let attempt = 1; attempt <= 5; attempt++) {
      shop.allowed += 15;
      await api.jobWhen(id, (job) => job.attempts[attempt - 1]?.items > 0);
      shop.allowed += 25;
      await sleep(randomInt(1200));
      await kill(id, randomInt(3) ? 'node' : 'python');
    }
    shop.allowed = PRODUCTS;
    const job = await api.ended(id);
    expect(job).toMatchObject({ status: 'COMPLETED', failureCount: 0, stats: { item_scraped_count: PRODUCTS } });
    expect([job.attempts.length, startsOver(job), shop.logins]).toEqual([6, [], 1]);
    const items = await api.items(id);
    expect(items.map(({ slug, files }) => `${slug} ${files[0]?.url}`).sort()).toEqual(
      range(PRODUCTS)
        .map((n) => `product-${n} ${shop.url}/file/${n}.txt`)
        .sort(),
    );
    expect(items.map(({ number }) => number - 1).sort((a, b) => a - b)).toEqual(range(PRODUCTS));
  },
);

test.concurrent.for([
  ['lambda', RELEASES[2], /its callback <lambda> is not a method of the spider/],
  ['counting', RELEASES[1], /Counting changes its attribute page/],
  ['scheduled', RELEASES[0], /a scheduler of its own, crawls.odd.OwnScheduler/],
] as const)(
  'the spider "%s" cannot resume, so after a kill it starts over, says why, and has each item once',
  async ([spider, release, why], { expect, onTestFinished }) => {
    const site = await startSite(20, 10, onTestFinished);
    const id = await api.queue(site.job({ project: await projectOn(release), spider }));
    const running = await api.jobWhen(id, (job) => job.itemCount > 1);
    expect(running.stats['resume/not_exact']).toMatch(why);
    await kill(id, 'node');
    site.release();
    const job = await api.ended(id);
    expect(job).toMatchObject({ status: 'COMPLETED', itemCount: 20, stats: { item_scraped_count: 20 } });
    expect(startsOver(job)).toEqual([expect.stringMatching(why)]);
    expect(pagesOf(await api.items(id))).toEqual(site.all);
  },
);

test.concurrent('a resume that finds its requests change a shared object starts over', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(4, 1, onTestFinished);
  const id = await api.queue(site.job({ project: await projectOn(), spider: 'sharing' }));
  await api.jobWhen(id, (job) => job.itemCount === 1);
  await kill(id, 'node');
  site.release();
  const job = await api.ended(id);
  expect(startsOver(job)).toEqual([expect.stringContaining('several requests share')]);
  expect(pagesOf(await api.items(id))).toEqual(site.all);
});

test.concurrent('a page that ends Python is found and set aside', async ({ expect, onTestFinished }) => {
  const site = await startSite(6, Infinity, onTestFinished);
  const job = await api.ended(await api.queue(site.job({ project: await projectOn(), args: { exits: 3 } })), 300_000);
  expect(job).toMatchObject({ status: 'COMPLETED', failureCount: 1 });
  expect(await api.get(`/api/jobs/${job.id}/failures?format=json`)).toMatchObject([
    { url: `${site.url}/3`, cause: 'crash' },
  ]);
  expect(pagesOf(await api.items(job.id))).toEqual([0, 1, 2, 4, 5]);
});

test.concurrent('a job that is stopped goes on where it was, and says what its feeds lack', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(20, 10, onTestFinished);
  const id = await api.queue(
    site.job({ project: await projectOn(), settings: { FEEDS: { 'out.jl': { format: 'jl' } } } }),
  );
  await api.jobWhen(id, (job) => job.itemCount === 10);
  await api.post(`/api/jobs/${id}/stop`);
  await until(async () => (await api.logs(id)).some(({ message }) => message === 'Closing spider (stopped)'));
  site.release();
  expect(await api.ended(id)).toMatchObject({ status: 'STOPPED', itemCount: 10 });
  await api.post(`/api/jobs/${id}/resume`, {});
  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', stats: { 'resume/items_not_in_feeds': 10 } });
  expect(pagesOf(await api.items(id))).toEqual(site.all);
  expect(site.hits.filter((page) => page < 10)).toHaveLength(10);
});
