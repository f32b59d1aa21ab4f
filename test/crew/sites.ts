import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../platform/support.js';

/** Its items name the page and the process. Every page also yields an item that all others of its kind yield too. */
export const TREES = `import { CloseSpider, Request, Spider } from 'dragline';
  export class Trees extends Spider {
    name = 'trees';
    customSettings = { ITEM_UNIQUE_FIELDS: ['kind'], LOG_LEVEL: 'INFO' };
    *startRequests() {
      console.log('startRequests runs');
      for (const root of this.args.roots.split(' ')) yield new Request(root + '/0');
    }
    *parse(response) {
      const { page, links, cookies } = response.json();
      if (response.url === this.args.abortAt) process.abort();
      if (response.url === this.args.throwAt) throw new Error('cannot parse');
      if (response.url === this.args.closeAt) throw new CloseSpider('enough');
      if (this.args.keep) this.state.last = page;
      this.crawler.stats.incValue('own/pages');
      this.crawler.stats.maxValue('own/highest', page);
      yield { url: response.url, pid: process.pid, cookies };
      yield { kind: page % 7 };
      for (const link of links) yield response.follow(link);
    }
    closed(reason) {
      console.log('closed runs: ' + reason + ' after ' + this.crawler.stats.getValue('own/pages'));
    }
  }`;

/** Trees of JSON pages, each on an address of its own, that also link to each other. Each page sets a cookie. */
export async function startTrees(count: number, pages: number, latencyMs = 0) {
  const hits: { url: string; time: number }[] = [];
  const open = new Map<string, number>();
  const trees = { roots: [] as string[], hits, peak: 0, heldFrom: Infinity, all: [] as string[], args: { roots: '' } };
  for (let index = 0; index < count; index++) {
    const listener: Parameters<typeof serve>[0] = async (request, response) => {
      const [root, page] = [trees.roots[index]!, Number(request.url!.slice(1))];
      if (!(page < pages)) return void response.writeHead(404).end();
      hits.push({ url: root + request.url, time: performance.now() });
      open.set(root, (open.get(root) ?? 0) + 1);
      trees.peak = Math.max(trees.peak, open.get(root)!);
      await sleep(latencyMs);
      const isHeld = () => page >= trees.heldFrom && !response.destroyed;
      while (isHeld()) await sleep(20);
      open.set(root, open.get(root)! - 1);
      const children = [1, 2, 3].map((step) => page * 3 + step).filter((child) => child < pages);
      const links = [...children.map((child) => `/${child}`), `${trees.roots[(index + 1) % count]}/0`];
      response
        .writeHead(200, { 'content-type': 'application/json', 'set-cookie': children.length ? `from${page}=1` : [] })
        .end(JSON.stringify({ page, links, cookies: request.headers.cookie ?? '' }));
    };
    trees.roots.push(await serve(listener, 0, undefined, `127.0.0.${index + 1}`));
  }
  trees.all = trees.roots.flatMap((root) => Array.from({ length: pages }, (_, page) => `${root}/${page}`)).sort();
  trees.args.roots = trees.roots.join(' ');
  return trees;
}

export const urlsOf = (items: any[]) => items.flatMap(({ url }) => url ?? []).sort();
export const kindsOf = (items: any[]) => items.flatMap(({ kind }) => kind ?? []).sort();
export const pidsOf = (items: any[]) => new Set(items.flatMap(({ pid }) => pid ?? []));
export const KINDS = [0, 1, 2, 3, 4, 5, 6];

/** The pages that were asked for without the cookie that their parent had set. */
export function withoutParentsCookie(items: any[]) {
  return items.filter(({ url, cookies }) => {
    const page = url && Number(url.split('/').at(-1));
    return page > 0 && !cookies.includes(`from${Math.floor((page - 1) / 3)}=1`);
  });
}
