// The example site's pages. Each function returns a body, or undefined for a page that does not exist.
import { categories, orders, products, quotes } from './content.js';

const QUOTES_PER_PAGE = 5;

const escaped = (text) => String(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const each = (list, render) => list.map(render).join('\n');
const money = (price) => `$${price.toLocaleString('en-US', { minimumFractionDigits: 2 })}`;

export function layout(title, main) {
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>${escaped(title)}</title></head>
<body>
<nav><a href="/">Home</a> <a href="/page/1/">Quotes</a> <a href="/store/">Store</a> <a href="/login">Sign in</a></nav>
<main>
<h1>${escaped(title)}</h1>
${main}
</main>
<footer>Offer of the week: <a href="/store/ID108">Folding rule</a></footer>
</body>
</html>
`;
}

export function home() {
  const paths = ['/api/quotes?page=1', '/sitemap.xml', '/feeds/products.xml', '/feeds/products.csv'];
  return layout('A site to practise on', `<ul>${each(paths, (path) => `<li><a href="${path}">${path}</a></li>`)}</ul>`);
}

export function quotesOnPage(page) {
  const start = (page - 1) * QUOTES_PER_PAGE;
  if (!Number.isInteger(page) || start < 0 || start >= quotes.length) return undefined;
  return {
    page,
    quotes: quotes.slice(start, start + QUOTES_PER_PAGE),
    hasNext: start + QUOTES_PER_PAGE < quotes.length,
  };
}

/** Its quotes are there only once a browser has run its script. */
export function scripted() {
  const script = `fetch('/api/quotes').then((reply) => reply.json()).then(({ quotes }) => {
  const paragraph = ({ text }) => Object.assign(document.createElement('p'), { className: 'quote', textContent: text });
  document.querySelector('main').append(...quotes.map(paragraph));
});`;
  return layout('Quotes by script', `<script>${script}</script>`);
}

export function quotesPage(number) {
  const page = quotesOnPage(number);
  if (!page) return undefined;
  const render = ({ text, source, tags }) => `<div class="quote">
  <span class="text">${escaped(text)}</span> <cite>${escaped(source)}</cite>
  <div class="tags">${each(tags, (tag) => `<a class="tag">${tag}</a>`)}</div>
</div>`;
  const previous = number > 1 ? `<li class="previous"><a href="/page/${number - 1}/">Previous</a></li>` : '';
  const next = page.hasNext ? `<li class="next"><a href="/page/${number + 1}/">Next</a></li>` : '';
  return layout(`Quotes, page ${number}`, `${each(page.quotes, render)}\n<ul class="pager">${previous}${next}</ul>`);
}

export function store() {
  return layout('Store', `<ul>${each(categories, (name) => `<li><a href="category/${name}">${name}</a></li>`)}</ul>`);
}

export function category(name) {
  const goods = products.filter((product) => product.category === name);
  const render = (product) => `<li><a href="../${product.id}">${escaped(product.name)}</a></li>`;
  return goods.length > 0 ? layout(name, `<ul>${each(goods, render)}</ul>`) : undefined;
}

export function product(id) {
  const found = products.find((candidate) => candidate.id === id);
  if (!found) return undefined;
  return layout(
    found.name,
    `<img class="photo" src="photos/${found.id}.svg" alt="">
<p class="price">
  ${money(found.price)}
</p>
<table class="details">
  <tr><th>Code</th><td>${found.id}</td></tr>
  <tr><th>Category</th><td><a href="category/${found.category}">${found.category}</a></td></tr>
  <tr><th>Availability</th><td>${found.inStock ? 'In stock' : 'Sold out'}</td></tr>
</table>`,
  );
}

export function photo(id) {
  const index = products.findIndex((candidate) => candidate.id === id);
  const disc = `<circle cx="200" cy="150" r="120" fill="hsl(${index * 40}, 60%, 50%)"/>`;
  return index < 0 ? undefined : `<svg xmlns="http://www.w3.org/2000/svg" width="400" height="300">${disc}</svg>`;
}

export function login(token, failed) {
  return layout(
    'Sign in',
    `${failed ? '<p class="error">That name and password do not match.</p>' : ''}
<form id="login" method="post">
  <input type="hidden" name="token" value="${token}">
  <label>Name <input name="username"></label>
  <label>Password <input type="password" name="password"></label>
  <button name="action" value="sign-in">Sign in</button>
</form>`,
  );
}

export function account() {
  const render = ({ number, product, quantity }) => `<tr><td>${number}<td>${escaped(product)}<td>${quantity}`;
  return layout('Your orders', `<table id="orders">${each(orders, render)}</table>`);
}

export function sitemap(origin) {
  const paths = ['/', '/store/', ...products.map(({ id }) => `/store/${id}`)];
  return `<?xml version="1.0" encoding="UTF-8"?>
<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">
${each(paths, (path) => `<url><loc>${escaped(origin + path)}</loc></url>`)}
</urlset>
`;
}

export function xmlFeed() {
  const render = ({ id, name, price }) =>
    `<product id="${id}"><name>${escaped(name)}</name><price>${price}</price></product>`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<products>\n${each(products, render)}\n</products>\n`;
}

export function csvFeed() {
  return `id,name,price\n${each(products, ({ id, name, price }) => `${id},${name},${price}`)}\n`;
}
