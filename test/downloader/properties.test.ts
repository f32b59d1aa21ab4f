import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BodyBudget, BodySpool } from '../../crawler/downloader/bodies.js';
import { decodeBody } from '../../crawler/downloader/codings/decode.js';
import { parseSetCookie } from '../../crawler/downloader/cookie-jar.js';
import { Fault } from '../../crawler/downloader/errors.js';
import { ReplyReader } from '../../crawler/downloader/http/reply-reader.js';
import { parseRefresh } from '../../crawler/downloader/middleware/meta-refresh.js';
import { parseRobots } from '../../crawler/downloader/robots-rules.js';
import { bytes } from './servers.js';
import { zstdFrame } from './zstd-frames.js';

const RUNS = { seed: 7, numRuns: 500 };
const anyByte = fc.nat(255).map((code) => String.fromCharCode(code));

/** Mostly the format's own words, in any order, with stray bytes between. */
function soup(...words: string[]) {
  const piece = fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 8 }, { arbitrary: anyByte, weight: 1 });
  return fc.array(piece, { maxLength: 40, size: 'max' }).map((pieces) => pieces.join(''));
}

/** What a reader makes of a reply that comes in pieces of this size. */
function read(reply: string, size: number) {
  let output = '';
  const reader = new ReplyReader('GET', 4096, (chunk) => {
    output += chunk.toString('latin1');
  });
  try {
    for (let at = 0; at < reply.length; at += size) reader.write(bytes(reply.slice(at, at + size)));
    reader.end();
    return { head: reader.head, output };
  } catch (error) {
    expect(error).toBeInstanceOf(Fault);
    return { fault: (error as Fault).code };
  }
}

test('any reply gives a head or our own error, the same however the network splits it', () => {
  const start = fc.constantFrom('', 'HTTP/1.1 200 OK\r\n', 'HTTP/1.1 200\nTransfer-Encoding: chunked\n\n');
  const rest = soup(
    'HTTP/1.1 ',
    '100',
    '200',
    '\r\n',
    '\n',
    '\r',
    ':',
    ' ',
    'Content-Length: ',
    'Location: ',
    '0',
    '2',
    'ab',
    ';',
  );
  fc.assert(
    fc.property(start, rest, fc.integer({ min: 1, max: 9 }), (a, b, size) => {
      expect(read(a + b, size)).toEqual(read(a + b, 10_000));
    }),
    RUNS,
  );
});

test('chunks with any line ends and padding come out in the strict form', () => {
  const chunk = fc.tuple(
    fc.string({ unit: anyByte, minLength: 1, maxLength: 40 }),
    fc.constantFrom('\n', '\r\n'),
    fc.constantFrom('', '  ', ';a=b'),
  );
  fc.assert(
    fc.property(fc.array(chunk), fc.integer({ min: 1, max: 50 }), (chunks, size) => {
      const loose = chunks
        .map(([data, end, extra]) => `0${data.length.toString(16)}${extra}${end}${data}${end}`)
        .join('');
      const strict = chunks.map(([data]) => `${data.length.toString(16)}\r\n${data}\r\n`).join('');
      const { output } = read(`HTTP/1.1 200\nTransfer-Encoding: chunked\n\n${loose}0\n\n`, size);
      expect(output!.slice(output!.indexOf('\r\n\r\n') + 4)).toBe(`${strict}0\r\n\r\n`);
    }),
    RUNS,
  );
});

test('any robots.txt gives rules', () => {
  const file = soup(
    'User-agent: ',
    '*',
    'dragline',
    '\n',
    '\r',
    'Disallow: ',
    'Allow:',
    'Crawl-delay: ',
    '-1',
    '/',
    '$',
    '%',
    '%2F',
    '#',
    '\xff\xfe',
  );
  fc.assert(
    fc.property(file, soup('/', 'a', '%', '?', '*', '$'), (text, path) => {
      const rules = parseRobots(bytes(text), 'dragline');
      expect(rules.allows(`/${path}`)).toBeTypeOf('boolean');
      expect(rules.crawlDelay).toBeGreaterThanOrEqual(0);
    }),
    RUNS,
  );
});

test('robots.txt patterns decide as regular expressions with the longest match would', () => {
  const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });
  const rule = fc.record({ allows: fc.boolean(), body: text('a', 'b', '/', '*'), end: fc.constantFrom('', '$') });
  fc.assert(
    fc.property(fc.array(rule), text('a', 'b', '/'), (list, path) => {
      const rules = list.map(({ allows, body, end }) => ({ allows, pattern: `/${body}${end}` }));
      const matching = rules.filter(({ pattern }) => new RegExp(`^${pattern.replaceAll('*', '.*')}`).test(`/${path}`));
      const longest = (allows: boolean) =>
        Math.max(0, ...matching.filter((each) => each.allows === allows).map((each) => each.pattern.length));
      const file = `User-agent: *\n${rules.map(({ allows, pattern }) => `${allows ? 'Allow' : 'Disallow'}: ${pattern}`).join('\n')}`;
      expect(parseRobots(bytes(file), 'dragline').allows(`/${path}`)).toBe(longest(true) >= longest(false));
    }),
    RUNS,
  );
});

test('inputs that make a backtracking parser hang are read', () => {
  const rules = parseRobots(
    bytes(`User-agent: *\nDisallow: /${'*a'.repeat(500)}*b$\nAllow${' '.repeat(400_000)}`),
    'x',
  );
  expect(rules.allows(`/${'a'.repeat(2000)}`)).toBe(true);
  expect(parseRefresh(`1${' '.repeat(400_000)}url${' '.repeat(400_000)}x`)?.seconds).toBe(1);
  expect(read(`HTTP/1.1 200\nA:${' '.repeat(4000)}b\n\n`, 1).head?.headers).toEqual(['a', 'b']);
});

test('any Set-Cookie is refused, or gives a cookie of that site which can be sent back', () => {
  const line = soup(
    'a',
    '=',
    ';',
    ' ',
    'Domain=',
    'example.com',
    'com',
    '.',
    'Path=/',
    'Max-Age=',
    'Expires=',
    '9',
    '-',
    'Secure',
  );
  fc.assert(
    fc.property(line, (text) => {
      const cookie = parseSetCookie(text, new URL('https://www.example.com/a/b'), 0);
      if (!cookie) return;
      expect(['www.example.com', 'example.com']).toContain(cookie.domain);
      expect(cookie.name + cookie.value).toMatch(/^[\t -:<-~\x80-\xff]+$/);
      expect(JSON.parse(JSON.stringify(cookie))).toEqual(cookie);
    }),
    RUNS,
  );
});

test('any refresh is refused, or gives whole seconds and a part of its text', () => {
  fc.assert(
    fc.property(soup('0', '5', '.', ';', ',', ' ', 'url', '=', '"', "'", '/a'), (text) => {
      const refresh = parseRefresh(`1${text}`);
      if (refresh) expect([refresh.seconds >= 1, text.includes(refresh.reference)]).toEqual([true, true]);
    }),
    RUNS,
  );
});

test('a compressed body decodes to its text, and with any damage gives bytes or our own error', async () => {
  const codings = [
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['zstd', (text: string) => zstdFrame([text])],
  ] as const;
  const work = { spool: () => new BodySpool(100_000, new BodyBudget(100_000)), check() {} };
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...codings),
      fc.lorem({ maxCount: 60 }),
      fc.nat(),
      fc.nat(255),
      async ([label, compress], text, at, byte) => {
        const packed = compress(text);
        expect(await decodeBody(packed, [label], work)).toEqual({ body: Buffer.from(text), damaged: false });
        const cut = packed.subarray(0, at % packed.length);
        for (const damaged of [cut, bytes(cut, Buffer.of(byte), packed.subarray(cut.length + 1))]) {
          const outcome = await decodeBody(damaged, [label], work).catch((error) => error);
          expect(outcome instanceof Fault || Buffer.isBuffer(outcome.body)).toBe(true);
        }
      },
    ),
    { ...RUNS, numRuns: 200 },
  );
});
