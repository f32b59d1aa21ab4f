// Links and redirects.
import fc from 'fast-check';
import { escaped, htmlPage, originOf } from './site.js';

const PIECES = [
  ...' !"#$%&\'()*+,-./:;<=>?@[\\]^_`{|}~\t\nab1é€中😀',
  ...['..', '/../', '/./', '%2e', '%2F', '%41', '%7c', '%zz', '%C3%A9', '%e9', '%00', '//', '?q=', '\x7f', '\xa0'],
];
export const charsets = fc.constantFrom('utf-8', 'utf-8', 'windows-1252', 'shift_jis', 'gbk', 'iso-8859-2');
const hosts = fc.constantFrom('www.shop', 'www.shop', 'img.shop', 'other');

/** It begins so that it stays on the site, whatever follows. */
export const references = fc
  .tuple(fc.constantFrom('/p', 'p', '../p', '?', ' ./p'), fc.array(fc.constantFrom(...PIECES), { maxLength: 7 }))
  .map(([start, pieces]) => start + pieces.join(''));

export const links = {
  arbitrary: fc.record({
    from: fc.constantFrom('/dir/start', '/a|b/c^d?e|f', '/é/?q=é#part'),
    href: references,
    base: fc.constantFrom('', '', '/base/x?y'),
    charset: charsets,
  }),
  site: ({ from, href, base, charset }, port) => ({
    url: originOf('www.shop', port) + from,
    action: 'follow',
    pages: [htmlPage(`${base && `<base href="${base}">`}<a href="${escaped(href)}">link</a>`, charset)],
  }),
  exceptions: {
    'A URL with both a line break and `<` is requested': (input) => ({
      ...input,
      href: input.href.replace(/[\n\t]/g, (blank) => (input.href.includes('<') ? '' : blank)),
    }),
  },
};

const hops = fc.record({
  status: fc.constantFrom(301, 302, 303, 307, 308),
  host: fc.option(hosts),
  location: references.map((text) => text.replace(/[\n\x7f]/g, '')),
  bytes: fc.constantFrom('utf8', 'utf8', 'latin1'),
  policy: fc.option(fc.constantFrom('no-referrer', 'origin', 'same-origin'), { freq: 2 }),
});

function redirectPage({ status, host, location, bytes, policy }, port) {
  const text = bytes === 'utf8' ? Buffer.from(location).toString('latin1') : location.replace(/[^\0-\xff]/g, 'é');
  const headers = [`Location: ${host ? `${originOf(host, port)}/` : ''}${text}`];
  return { status, headers: policy ? [...headers, `Referrer-Policy: ${policy}`] : headers };
}

export const redirects = {
  arbitrary: fc.record({ method: fc.constantFrom('get', 'post'), way: fc.array(hops, { minLength: 1, maxLength: 3 }) }),
  site: ({ method, way }, port) => ({
    url: `${originOf('www.shop', port)}/dir/start?s`,
    action: 'submit',
    pages: [
      htmlPage(`<form method=${method} action=go><input name=a value=1></form>`),
      ...way.map((hop) => redirectPage(hop, port)),
    ],
  }),
};
