import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../crawler/support.js';
import { page, type Routes } from './support.js';

export const PRODUCTS = 60;

/** A login over HTTP, a list that grows as it is scrolled, and plain pages that need a cookie from that list. */
export function shopRoutes(): Routes {
  const guarded = (needed: string, answer: (n: number) => string) => async (hit) =>
    hit.headers.cookie?.includes(needed) ? sleep(100, answer(Number(hit.path.split('?')[1]))) : { status: 401 };
  const list = `let next = 0, busy = false;
    document.cookie = 'listed=1';
    const more = async () => {
      if (busy || next === ${PRODUCTS / 10}) return;
      busy = true;
      document.body.insertAdjacentHTML('beforeend', await get('/part?' + next++));
      busy = false;
    };
    onscroll = () => scrollY + innerHeight > document.body.scrollHeight - 50 && more();
    more();`;
  const link = (n: number) => `<a style="display:block;height:100px" href="/product?${n}">${n}</a>`;
  return {
    '/login': ({ body }) =>
      body === 'user=ada' ? { headers: { 'set-cookie': 'session=s; HttpOnly' }, body: 'Welcome' } : { status: 401 },
    '/list': guarded('session=s', () => page(list)),
    '/part': guarded('session=s', (part) =>
      range(10)
        .map((n) => link(part * 10 + n))
        .join(''),
    ),
    '/product': guarded('listed=1', (n) => `<h1>${n}</h1>`),
  };
}

export const SHOP_PROJECT = {
  'spiders/shop.ts': `import { FormRequest, Spider } from 'dragline';
    export class Shop extends Spider {
      name = 'shop';
      customSettings = { CONCURRENT_REQUESTS: 2 };
      *startRequests() { yield new FormRequest(this.args.site + '/login', { formdata: { user: 'ada' } }); }
      *parse(response) { yield response.follow('/list', { render: { scroll: true }, callback: this.list }); }
      *list(response) { yield* response.followAll({ css: 'a', callback: this.product }); }
      *product(response) { yield { n: Number(response.css('h1::text').get()) }; }
    }`,
};
