import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import type { Api } from '../support/platform-client.js';

export const PAGES = 1169;

export const PROJECT = {
  'spiders/pages.ts': `
import { type Response, Spider } from 'dragline';

export class Pages extends Spider {
  name = 'pages';
  startUrls = [this.args.site + '/start'];
  leaked: Buffer[] = [];

  *parse(response: Response) {
    const number = response.css('h1::text').get();
    if (number) yield { number: Number(number) };
    if (this.args.leak) this.leaked.push(Buffer.alloc(Number(this.args.leak), 1));
    // In one step, and so between two checks of the memory guard.
    if (response.css('#fill-memory').length > 0) Buffer.alloc(150 * 1024 * 1024, 1);
    for (const href of response.css('a::attr(href)').getAll()) yield response.follow(href);
  }
}`,
};

const TEXT = '<p>Some <em>text</em> that gives the page the size of a real one.</p>'.repeat(190);

/** A tree of numbered pages of 14 kB. The second half of the requests waits for `open()`, so a test can act midway. */
export async function startSite(host: string, { gated = false, slow = false } = {}) {
  let open = (_extra?: string) => {};
  let gate = new Promise<string>((resolve) => {
    open = (extra = '') => resolve(extra);
  });
  if (!gated) open();
  let served = 0;
  const server = createServer(async ({ url }, response) => {
    const number = Number(url!.slice(1));
    response.setHeader('content-type', 'text/html');
    if (url === '/start') return response.end('<a href="/0">first</a>');
    if (Number.isNaN(number)) return response.writeHead(404).end();
    // Keeps the crawl committing through a long disturbance.
    if (slow) await Promise.race([gate, sleep(2000)]);
    const extra = ++served > PAGES / 2 ? await gate : '';
    if (extra) gate = Promise.resolve('');
    const links = [0, ...[1, 2, 3].map((child) => number * 3 + child)].filter((page) => page < PAGES);
    response.end(`<h1>${number}</h1>${extra}${links.map((page) => `<a href="/${page}">more</a>`).join('')}${TEXT}`);
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const job = {
    project: 'site',
    spider: 'pages',
    tier: 'TINY',
    args: { site: `http://${host}:${(server.address() as any).port}` },
  };
  /** `extra` is added to the pages that are waiting, and to no later one. */
  return { job, open: (extra?: string) => open(extra) };
}

export async function expectEveryItemOnce(api: Api, id: string) {
  const job = await api.ended(id, 300_000);
  expect(job, JSON.stringify(job.attempts)).toMatchObject({ status: 'COMPLETED', itemCount: PAGES });
  const numbers = (await api.items(id)).map(({ number }) => number).sort((a, b) => a - b);
  expect(numbers).toEqual(Array.from({ length: PAGES }, (_, number) => number));
  return job;
}
