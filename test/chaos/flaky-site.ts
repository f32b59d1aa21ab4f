import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../platform/support.js';

const BULK_PAGE = 5;
const BULK_ITEMS = 6000;

export const POISONS = ['abort', 'exit', 'timer', 'regex'];

/** One page yields so much that it is sent in parts. With `sites`, the pages count as those of five. With the argument `poison`, the last page sinks its process. */
export const PROJECT = {
  'spiders/tree.ts': `import { Spider } from 'dragline';
    export class Tree extends Spider {
      name = 'tree';
      startUrls = [this.args.root + '/0'];
      async *parse(response) {
        const { page, links } = response.json();
        const poison = page === Number(this.args.last) && this.args.poison;
        if (poison === 'abort') process.abort();
        if (poison === 'exit') process.exit(1);
        if (poison === 'timer') await new Promise(() => setTimeout(() => { throw new Error('in a timer'); }));
        if (poison === 'regex') /^(a+)+$/.test('a'.repeat(60) + '!');
        yield { id: String(page), root: this.args.root };
        for (const link of links) 
          yield response.follow(String(link), this.args.sites ? { meta: { downloadSlot: 'site' + (link % 5) } } : {});
        for (let row = 0; page === ${BULK_PAGE} && row < ${BULK_ITEMS}; row++) {
          yield { id: page + '/' + row, root: this.args.root };
          if (row % 500 === 0) await new Promise((resolve) => setTimeout(resolve, 200));
        }
      }
    }`,
};

export function expectedIds(pages: number) {
  const rows = Array.from({ length: BULK_ITEMS }, (_, row) => `${BULK_PAGE}/${row}`);
  return [...Array.from({ length: pages }, (_, page) => String(page)), ...rows].sort();
}

/** Trees of pages under any prefix, with cross links. A page fails at most once, in one of three ways. */
export async function startFlakySite(pages: number, random: () => number) {
  const asked = new Set<string>();
  const site = { url: '', isSlow: true };
  site.url = await serve(async (request, response) => {
    const page = Number(request.url!.split('/').at(-1));
    if (!(page < pages)) return void response.writeHead(404).end();
    const luck = asked.has(request.url!) ? 1 : random();
    asked.add(request.url!);
    if (site.isSlow) await sleep(300 + random() * 1500);
    if (luck < 0.05) return void response.writeHead(500).end();
    if (luck < 0.1) return void response.destroy();
    if (luck < 0.15)
      return void response.writeHead(200, { 'content-length': 999 }).write('{', () => response.destroy());
    const links = [page * 3 + 1, page * 3 + 2, page * 3 + 3, 1 + ((page * 7) % (pages - 1))].filter(
      (link) => link < pages,
    );
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ page, links }));
  });
  return site;
}
