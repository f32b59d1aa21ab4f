// A shop whose pages a script builds from JSON, or of which only every tenth page needs that.
import { once } from 'node:events';
import { createServer } from 'node:http';

const range = (length) => Array.from({ length }, (_, index) => index);
const product = (n) => ({
  name: `Product ${n}`,
  price: `${(n * 37) % 500}.99`,
  related: range(24).map((step) => n + step + 1),
});

/** It runs in the page, and here for the pages that need no script. */
function markup({ name, price, related }) {
  const card = (n) =>
    `<li class="c${n % 400}"><img src="/thumb/${n % 12}.svg" width="80" height="80"><a href="/item/${n}">Product ${n}</a>` +
    '<p>A sturdy thing for the house and the garden, sent within two days.</p></li>';
  return `<h1>${name}</h1><p class="price">${price}</p><ul>${related.map(card).join('')}</ul>`;
}

/** About 150 KB of code, as a small framework is. */
const LIBRARY = range(1500)
  .map((n) => `function part${n}(props) { return { key: ${n}, kids: Object.keys(props).map((name) => name + ${n}) }; }`)
  .join('\n');
const APP = `${LIBRARY}\n${markup}
for (let n = 0; n < 1500; n += 5) window['part' + n]({ a: 1 });
const app = document.getElementById('app');
if (!app.firstChild) fetch('/api' + location.pathname).then((reply) => reply.json()).then((data) => { app.innerHTML = markup(data); });`;
const STYLE = range(400)
  .map((n) => `.c${n} { display: inline-block; width: 220px; margin: ${n % 9}px; color: #${100 + n} }`)
  .join('\n');
const THUMB = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><circle cx="4" cy="4" r="4"/></svg>';

const shell = (content) =>
  `<!doctype html><title>Shop</title><link rel="stylesheet" href="/app.css"><link rel="icon" href="data:,">` +
  `<nav><a href="/">Home</a></nav><main id="app">${content}</main><script src="/app.js"></script>`;

export const itemOf = (n) => ({ name: product(n).name, price: product(n).price });

/** Every page has the same scripts and the same form of URL. One in `every` comes empty, and needs them. */
export async function startShop(every) {
  const shop = { pages: 0 };
  const server = createServer(({ url }, response) => {
    const n = Number(/\d+/.exec(url)?.[0]);
    const send = (type, body, cache = 'no-cache') =>
      response.writeHead(200, { 'content-type': type, 'cache-control': cache }).end(body);
    if (url === '/app.js') return send('text/javascript', APP, 'max-age=3600');
    if (url === '/app.css') return send('text/css', STYLE, 'max-age=3600');
    if (url.startsWith('/thumb/')) return send('image/svg+xml', THUMB, 'max-age=3600');
    if (url.startsWith('/api/')) return send('application/json', JSON.stringify(product(n)));
    if (!url.startsWith('/item/')) return response.writeHead(404).end();
    shop.pages++;
    send('text/html; charset=utf-8', shell(n % every === every - 1 ? '' : markup(product(n))));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  shop.url = `http://127.0.0.1:${server.address().port}`;
  shop.close = () => server.close().closeAllConnections();
  return shop;
}
