import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Fault } from '../../dist/crawler/downloader/errors.js';
import { ReplyReader } from '../../dist/crawler/downloader/http/reply-reader.js';
import { responseHead } from '../../dist/crawler/downloader/http2/fields.js';
import { contentOf, END_HEADERS, FrameReader, frame, HEADERS } from '../../dist/crawler/downloader/http2/frames.js';
import { encodeHeaders, HeaderDecoder } from '../../dist/crawler/downloader/http2/hpack.js';
import { parseRobots } from '../../dist/crawler/downloader/robots-rules.js';
import { SetupError } from '../../dist/crawler/errors.js';
import { JobDirStore } from '../../dist/crawler/stores/jobdir/store.js';
import { sitemapsInRobots } from '../../dist/spider/spiders/sitemap.js';

const tokens = (text) => text.split('¦');

export const robots = {
  samples: [
    'User-agent: *\nDisallow: /private\nAllow: /private/*.html$\nCrawl-delay: 2\n\nSitemap: https://h/s.xml\n',
    '\xef\xbb\xbfuser-agent: dragline # us\r\nuser-agent: other\r\ndisallow: /*?*a*b$\r\nDisallaw: /%7Ea/\xc3\xa9\r\n',
  ],
  tokens: tokens(
    'User-agent:¦ *\n¦Disallow:¦Allow: /¦Crawl-delay:¦Sitemap¦*¦*a¦$¦/¦%¦%41¦a¦#¦:¦ ¦\t¦\n¦\r¦\xc2\xa0¦\xff¦\0¦1e9',
  ),
  read(input) {
    const rules = parseRobots(input, 'dragline');
    for (const path of ['/', '/private/a.html', `/${'a'.repeat(200)}?b`])
      assert.equal(typeof rules.allows(path), 'boolean');
    sitemapsInRobots(input.toString());
  },
};

const MAX_HEAD_BYTES = 1 << 20;

function headOf(input, step) {
  const reader = new ReplyReader('GET', MAX_HEAD_BYTES, () => undefined);
  // The reader may overwrite what it is given.
  const bytes = Buffer.from(input);
  for (let at = 0; at < bytes.length; at += step) reader.write(bytes.subarray(at, at + step));
  reader.end();
  return reader.head;
}

export const head = {
  samples: [
    'HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\nContent-Length: 2\r\nSet-Cookie: a=1;\r\n Path=/\r\n\r\nab',
    'HTTP/1.1 100\r\n\r\nHTTP/1.1 200\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nab\r\n0\r\nA: b\r\n\r\n',
    '\nHTTP/1.0 302\nLocation : /\xe9\nTransfer-Encoding: gzip, chunked\nno field\n\n',
  ],
  tokens: tokens('HTTP/1.1 ¦HTTP¦200¦\r\n¦\r\n\r\n¦\n¦\r¦ ¦\t¦:¦,¦a¦a: b\r\n¦\r\n c¦Content-Length: ¦1,¦\0¦\xff¦\xa0'),
  refusal: Fault,
  read(input) {
    const whole = headOf(input, input.length);
    if (!whole) return;
    assert.deepEqual(headOf(input, 1 + (input.length % 7)), whole, 'the head depends on where the network splits it');
    assert(!whole.headers.some((text) => /[\r\n]/.test(text)), 'a field holds a line break');
  },
};

const BLOCK = encodeHeaders([':status', '200', 'content-type', 'text/html', 'set-cookie', 'a=1; ']);

/** An input is read both as one header block and as frames. */
export const http2 = {
  samples: [BLOCK, frame(HEADERS, END_HEADERS, 1, BLOCK)].map((bytes) => bytes.toString('latin1')),
  tokens: tokens(
    '\x88¦\xbe¦\x40\x01a\x01b¦\x40\x81\x1f\x81\x1f¦\x3f\xe1\x1f¦\x20¦\x7f¦\xff¦\x80¦\0¦\0\0\x01\x01\x04\0\0\0\x01\x88',
  ),
  refusal: Fault,
  read(input) {
    const decoder = new HeaderDecoder();
    const decode = (block) => {
      const fields = decoder.decode(block, MAX_HEAD_BYTES);
      if (fields)
        assert(!responseHead(fields).headers.some((text) => /[\r\n]/.test(text)), 'a field holds a line break');
    };
    if (input[0] === 0) new FrameReader((each) => each.type === HEADERS && decode(contentOf(each))).write(input);
    else decode(input);
  },
};

const itemsOf = (sequence) => [`{"n":${sequence}}`, `{"m":${sequence}}`];
const COMMITS = [1, 2, 3, 4];
let folder;

export const journal = {
  samples: [],
  tokens: tokens('\n¦\r\n¦ ¦\0¦\0\0\0\0¦{¦}¦[¦"¦0¦9¦00000000 ¦dragline jobdir 1\n¦\xff'),
  refusal: SetupError,
  async open() {
    folder = mkdtempSync(join(tmpdir(), 'dragline-fuzz-'));
    const store = new JobDirStore(folder);
    await store.open();
    for (const sequence of COMMITS) {
      const requests = [{ id: sequence, host: 'h', priority: 0, rank: sequence, data: `request ${sequence}` }];
      const done = sequence > 2 ? [sequence - 2] : [];
      const output = { items: itemsOf(sequence), requests, seen: [String(sequence).repeat(32)] };
      await store.commit({
        sequence,
        parts: [],
        done,
        stats: { sequence },
        state: {},
        nextId: sequence + 1,
        ...output,
      });
    }
    await store.close();
    this.samples = [readFileSync(join(folder, 'journal'), 'latin1')];
  },
  /** A damaged journal is refused, or gives whole commits and nothing that was never stored. */
  async read(input) {
    writeFileSync(join(folder, 'journal'), input);
    const store = new JobDirStore(folder);
    try {
      await store.open();
      const items = [];
      for await (const batch of store.items()) for (const item of batch) items.push(item);
      const commits = items.filter((_, index) => index % 2 === 0).map((item) => JSON.parse(item).n);
      assert.deepEqual(items, commits.flatMap(itemsOf));
      if (this.samples[0].startsWith(input.toString('latin1')))
        assert.deepEqual(commits, COMMITS.slice(0, commits.length));
    } finally {
      await store.close();
    }
  },
  close: () => rmSync(folder, { recursive: true, force: true }),
};
