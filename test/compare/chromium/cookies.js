import fc from 'fast-check';
import { originOf } from './site.js';

const pairs = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(
        fc.constantFrom('a', 'b', 'A', ' a ', '__Secure-a', '__Host-a', '__http-a', 'a b', '\xe9'),
        fc.constantFrom('1', '2', '', '"q"', '"q', 'x=y', ' x y ', 'x,y', '\xc3\xa9', 'x\ty', 'x'.repeat(4095)),
      )
      .map((pair) => pair.join('=')),
  },
  { weight: 1, arbitrary: fc.constantFrom('bare', '=v', '=', '=a=b', '__Host-bare', '') },
);
const attributes = fc.constantFrom(
  ...[
    'Path=/',
    'path=/',
    'Path=/x',
    'Path=/x/',
    'Path=x',
    'Path=',
    'Path="/"',
    'Path = /x/y',
    'Path=/a|b',
    'Path=/a%7Cb',
  ],
  `Path=/${'p'.repeat(1024)}`,
  ...['Domain=shop.localhost', 'Domain=.SHOP.localhost', 'Domain=www.shop.localhost', 'Domain=other.localhost'],
  ...['Domain=', 'Domain=.', 'Domain=localhost', 'Domain=shop.localhost.', 'Domain=shop.localhost:80'],
  ...[
    'Max-Age=0',
    'Max-Age=-1',
    'Max-Age=999',
    'Max-Age=+999',
    'Max-Age=+0',
    'Max-Age=0x',
    'Max-Age=',
    `Max-Age=${'9'.repeat(30)}`,
  ],
  ...[
    'Expires=Thu, 01 Jan 1970 00:00:00 GMT',
    'Expires=Thu, 01-Jan-70 00:00:01 GMT',
    'expires=Fri, 01 Jan 2100 00:00:00 GMT',
  ],
  ...['Expires=0', 'Expires=-1', 'Expires=Jan 1 2001', 'Expires=1 January 2001 1:1:1', 'Expires=2001-01-01T00:00:00Z'],
  ...['Expires=Mon, 01 Jan 0001 00:00:00 GMT', 'Expires=Mon, 01 Jan 1600 00:00:00 GMT', 'Expires=31 Feb 2001 00:00:00'],
  ...['Secure', 'secure=no', 'HttpOnly', 'SameSite=Lax', 'SameSite=None', 'Priority=High', '', 'unknown=1'],
);
const lines = fc.tuple(pairs, fc.array(attributes, { maxLength: 3 })).map(([pair, rest]) => [pair, ...rest].join('; '));
const places = fc.record({
  host: fc.constantFrom('www.shop', 'www.shop', 'shop', 'a.www.shop', 'other'),
  path: fc.constantFrom('/', '/x', '/x/', '/x/y', '/x/y/z', '/xy', '/a|b/c'),
});
const urlOf = ({ host, path }, port) => originOf(host, port) + path;

const withLines =
  (change) =>
  ({ setters, readers }) => ({
    setters: setters.map(([place, all], at) => [place, all.map((line, index) => change(line, index, at))]),
    readers,
  });

/** A chain of redirects. The first places set cookies, and all show which ones they get. */
export const cookies = {
  arbitrary: fc.record({
    setters: fc.array(fc.tuple(places, fc.array(lines, { minLength: 1, maxLength: 3 })), {
      minLength: 1,
      maxLength: 3,
    }),
    readers: fc.array(places, { minLength: 3, maxLength: 3 }),
  }),
  site({ setters, readers }, port) {
    const [first, ...way] = [...setters.map(([place]) => place), ...readers];
    const setBy = (index) => setters[index]?.[1].map((line) => `Set-Cookie: ${line}`) ?? [];
    const pages = way.map((next, index) => ({
      status: 302,
      headers: [`Location: ${urlOf(next, port)}`, ...setBy(index)],
    }));
    return { url: urlOf(first, port), pages };
  },
  exceptions: {
    '`SameSite` is ignored': withLines((line) => line.replaceAll('SameSite=None', '')),
    'A value may hold a tab': withLines((line) => line.replace('\t', '')),
    "A cookie's `Path` with a bare `|` fits the escaped one": withLines((line) => line.replaceAll('|', '%7C')),
    'A cookie whose value changes keeps its place': withLines((line, index, place) =>
      line.replace(/^([^;=]*)=/, `$1${place}${index}=`),
    ),
  },
};
