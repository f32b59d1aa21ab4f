import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../platform/support.js';
import { until } from '../support/platform-client.js';

const PAGES = 30;
const HELD_FROM = 13;
const ROWS = 4000;

/**
 * Uses what a release stores: a login's cookie, `state`, requests with bodies and arguments, URLs that can be spelled
 * in several ways, and a page so large that it is sent in parts, which waits for `/gate` midway.
 */
const SPIDER = `import { FormRequest, Spider } from 'dragline';
  export class Shop extends Spider {
    name = 'shop';
    customSettings = { ITEM_UNIQUE_FIELDS: ['id'], CONCURRENT_REQUESTS_PER_DOMAIN: 64, CONCURRENT_REQUESTS: 64 };
    *startRequests() {
      const formdata = { key: process.env.API_KEY ?? 'none' };
      yield new FormRequest(this.args.site + '/login', { formdata, callback: this.enter });
    }
    *enter(response) {
      this.state.user = response.text;
      yield this.link(response, 0);
    }
    link(response, page) {
      return response.follow('/red|blue/é/' + page + '?b=2&a=[1]', { cbKwargs: { page } });
    }
    async *parse(response, { page }) {
      const { links, price } = response.json();
      yield { id: String(page), user: this.state.user, price, note: undefined, at: new Date(0), odd: Number.NaN };
      yield { id: 'on every page' };
      for (const link of links) yield this.link(response, link);
      for (let row = 0; page === 12 && row < ${ROWS}; row++) {
        yield { id: 'row ' + row, filling: 'x'.repeat(100) };
        if (row === ${ROWS} - 10) await fetch(this.args.site + '/gate');
      }
    }
  }`;

export function writeProject(folder: string) {
  mkdirSync(join(folder, 'spiders'), { recursive: true });
  writeFileSync(join(folder, 'spiders/shop.ts'), SPIDER);
}

export const idsOf = (items: { id: string }[]) => items.map(({ id }) => id).sort();
export const ALL_IDS = [
  'on every page',
  ...Array.from({ length: PAGES }, (_, page) => String(page)),
  ...Array.from({ length: ROWS }, (_, row) => `row ${row}`),
].sort();

/** While it is shut, its later pages and its gate do not answer, which keeps a crawl half done. */
export async function startShop({ key = 'none', isShut = true, whenFinished }: any = {}) {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  const paths: string[] = [];
  const listener = async (request, response) => {
    const path = decodeURI(request.url.split('?')[0]);
    paths.push(path);
    if (path === '/login') {
      const isRight = new URLSearchParams(Buffer.concat(await request.toArray()).toString()).get('key') === key;
      return void response.writeHead(isRight ? 200 : 403, { 'set-cookie': 'session=good' }).end('ada');
    }
    const page = Number(path.split('/').at(-1));
    if (path === '/gate' || page >= HELD_FROM) await opened;
    if (!(page < PAGES)) return void response.writeHead(404).end();
    if (request.headers.cookie !== 'session=good') return void response.writeHead(401).end();
    const links = [0, page * 3 + 1, page * 3 + 2, page * 3 + 3].filter((link) => link < PAGES);
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ links, price: page + 0.5 }));
  };
  const url = await serve(listener, 0, whenFinished);
  if (!isShut) open();
  return {
    url,
    open,
    reachedGate: () => until(() => paths.includes('/gate'), 'the crawl reaches the gate'),
    /** How often the first page was fetched. Every page links to it, so a changed fingerprint shows here. */
    firstPageHits: () => paths.filter((path) => path.endsWith('/0')).length,
  };
}

/** The pages that are committed once a crawl of a shut shop can get no further: all before the large one. */
export const ITEMS_WHEN_SHUT = 13;
