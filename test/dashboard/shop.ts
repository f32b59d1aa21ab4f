/** A site whose pages a test releases one by one, and a project that crawls it. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export const MARKUP = '<script>window.wasRun = true</script><img src=x onerror="window.wasRun = true">';

export const PROJECT = {
  'spiders/shop.ts': `
    import { Spider } from 'dragline';

    export class Products extends Spider {
      name = 'products';
      startUrls = [this.args.shelf + '/1'];
      customSettings = { ROBOTSTXT_OBEY: false };

      *parse(response) {
        const { page, items, next } = response.json();
        this.logger[page % 2 ? 'info' : 'warning']('Read page ' + page + ' ' + items[0].name);
        yield* items;
        if (this.settings.get('FAIL_AT') == page) throw new Error(items[0].name);
        if (next) yield response.follow(next);
      }
    }

    export class Broken extends Spider {
      name = 'broken';
      constructor(...given) {
        super(...given);
        if (this.args.fault) throw new Error(this.args.fault);
      }
    }`,
};

export const ITEMS_PER_PAGE = 30;

function itemsOf(page: number) {
  return Array.from({ length: ITEMS_PER_PAGE }, (_, index) => ({
    name: index === 0 ? MARKUP : `product ${page}.${index}`,
    price: index % 2 ? index : null,
    link: index === 0 ? 'javascript:window.wasRun=true' : `http://shop.example/${index}`,
    // The shape that the JSX renderer takes for markup.
    ...(index === 0 && { '<b>odd</b>': { isEscaped: true, text: '<i>' } }),
  }));
}

export async function startShop() {
  const shelves: { pages: number; open: number; waiting: (() => void)[] }[] = [];
  const server = createServer(async (request, response) => {
    const [, shelfNumber, page = 0] = request.url!.split('/').map(Number);
    const shelf = shelves[shelfNumber!]!;
    while (page > shelf.open) await new Promise<void>((go) => shelf.waiting.push(go));
    response.end(JSON.stringify({ page, items: itemsOf(page), next: page < shelf.pages && String(page + 1) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    /** A chain of pages, of which only the first `open` answer until more are opened. */
    shelf(pages: number, open = pages) {
      const shelf = { pages, open, waiting: [] as (() => void)[] };
      return {
        url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/${shelves.push(shelf) - 1}`,
        open(upTo = pages) {
          shelf.open = upTo;
          for (const go of shelf.waiting.splice(0)) go();
        },
      };
    },
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
