import {
  brotliCompressSync as br,
  constants,
  gzipSync as gzip,
  deflateRawSync as raw,
  deflateSync as zlib,
} from 'node:zlib';
import { expect, test } from 'vitest';
import { crawl, fetchOne } from './crawls.js';
import { bytes, rawServer, reply } from './servers.js';
import { zstdFrame } from './zstd-frames.js';

const PAGE = `<html><title>page</title>${'<p>Some text, and some more.</p>'.repeat(200)}</html>`;
/** The page as the zstd command compresses it. */
const ZSTD = Buffer.from(
  'KLUv/QRYHQIAhAM8aHRtbD48dGl0bGU+cGFnZTwvPHA+U29tZSB0ZXh0LCBhbmQgc29tZSBtb3JlLjwvcC9odG1sPgIAf+NQ3T1WwniQzpY=',
  'base64',
);
const VARIED = Array.from({ length: 40_000 }, (_, index) => index * 7919).join(' ');
const quickBr = (input: Buffer | string) => br(input, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });

async function serve(body: Buffer | string, labels: string[], type = 'text/html') {
  const headers = [`Content-Type: ${type}`, ...labels.map((label) => `Content-Encoding: ${label}`)];
  return (await rawServer(reply(body, headers))).url;
}

function withName(member: Buffer): Buffer {
  return bytes(
    member.subarray(0, 3),
    '\x0c',
    member.subarray(4, 10),
    '\x02\x00\x00\x00page.html\x00',
    member.subarray(10),
  );
}

test.each([
  ['gzip', ['gzip'], gzip(PAGE)],
  ['x-gzip in capitals', ['X-GZIP'], gzip(PAGE)],
  ['deflate with a zlib stream', ['deflate'], zlib(PAGE)],
  ['deflate with a raw stream', ['deflate'], raw(PAGE)],
  ['brotli', ['br'], br(PAGE)],
  ['zstd', ['zstd'], ZSTD],
  [
    'zstd in two frames, with a skippable one',
    ['zstd'],
    bytes(zstdFrame([PAGE.slice(0, 3)]), 'P*M\x18\x01\0\0\0x', zstdFrame([PAGE.slice(3)])),
  ],
  ['gzip, then deflate', ['gzip, deflate'], zlib(gzip(PAGE))],
  ['three layers on two header lines', ['zstd', 'br,gzip'], gzip(br(ZSTD))],
  ['layers named in the wrong order', ['br, gzip'], br(gzip(PAGE))],
  ['gzip in two members', ['gzip'], bytes(gzip(PAGE.slice(0, 50)), gzip(PAGE.slice(50)))],
  ['gzip with a file name, and junk after it', ['gzip'], bytes(withName(gzip(PAGE)), '\n<!-- 0.02 s -->')],
  ['gzip that is labelled twice', ['gzip', 'gzip'], gzip(PAGE)],
  ['gzip that is applied twice', ['gzip'], gzip(gzip(PAGE))],
  ['gzip with no label', [], gzip(PAGE)],
  ['gzip labelled deflate', ['deflate'], gzip(PAGE)],
  ['gzip labelled br', ['br'], gzip(PAGE)],
  ['zlib labelled gzip', ['gzip'], zlib(PAGE)],
  ['brotli labelled gzip', ['gzip'], br(PAGE)],
  ['zstd labelled gzip', ['gzip'], ZSTD],
  ['plain text labelled gzip', ['gzip'], PAGE],
  ['plain text labelled deflate', ['deflate'], PAGE],
  ['plain text labelled br', ['br'], PAGE],
  ['plain text labelled zstd', ['zstd'], PAGE],
  ['a label that is no coding', ['UTF-8'], PAGE],
  ['identity and none beside gzip', ['identity, gzip, none'], gzip(PAGE)],
])('%s gives the page', async (_, labels, body) => {
  const response = await fetchOne(await serve(body, labels));
  expect([response.text, response.flags]).toEqual([PAGE, []]);
  expect(response.headers.has('content-encoding')).toBe(false);
});

test.each([
  ['gzip without its last eight bytes', 'gzip', gzip(PAGE).subarray(0, -8)],
  ['gzip with a wrong checksum', 'gzip', bytes(gzip(PAGE).subarray(0, -8), '12345678')],
  ['gzip that was flushed and never finished', 'gzip', gzip(PAGE, { finishFlush: constants.Z_SYNC_FLUSH })],
  ['zlib without its checksum', 'deflate', zlib(PAGE).subarray(0, -4)],
  ['zstd without its checksum', 'zstd', ZSTD.subarray(0, -4)],
])('%s gives the page, flagged', async (_, label, body) => {
  const { responses, stats } = await crawl([await serve(body, [label])]);
  expect(responses).toMatchObject([{ text: PAGE, flags: ['dataloss'] }]);
  expect(stats['httpcompression/dataloss_count']).toBe(1);
});

test.each([
  ['gzip', gzip(VARIED)],
  ['deflate', raw(VARIED)],
  ['br', quickBr(VARIED)],
  ['zstd', zstdFrame(VARIED.match(/.{1,9000}/g)!)],
])('half of a %s stream gives what decodes, flagged', async (label, body) => {
  const { text, flags } = await fetchOne(await serve(body.subarray(0, body.length / 2), [label]));
  expect([VARIED.startsWith(text), flags]).toEqual([true, ['dataloss']]);
  expect(text.length).toBeGreaterThan(VARIED.length / 4);
});

test.each([
  ['gzip', bytes(gzip(PAGE).subarray(0, 10), Buffer.alloc(50, 0xff)), 'invalid block type'],
  ['gzip', Buffer.alloc(50, 7), 'not such a stream'],
  ['compress', bytes('\x1f\x9d\x90\x01\x02\x03'), 'not supported'],
  ['zstd', zstdFrame(['abc'], 30), 'above the 8 MiB'],
  [Array(9).fill('gzip').join(), gzip(PAGE), 'more than 8 times'],
])('a body labelled %s that cannot be decoded is an error', async (label, body, cause) => {
  const { errors, stats } = await crawl([await serve(body, [label])]);
  expect(errors).toMatchObject([{ code: 'decoding', message: expect.stringContaining(cause) }]);
  expect(stats['httpcompression/error_count']).toBe(1);
});

test.each([
  ['gzip', () => Buffer.concat(Array(2048).fill(gzip(Buffer.alloc(1 << 20))))],
  ['gzip, gzip', () => gzip(Buffer.concat(Array(2048).fill(gzip(Buffer.alloc(1 << 20)))))],
  ['deflate', () => raw(Buffer.alloc(5_000_000))],
  ['br', () => quickBr(Buffer.alloc(5_000_000))],
  ['zstd', () => zstdFrame(Array(16_384).fill(1 << 17))],
])('a %s bomb is refused at the limit', async (label, make) => {
  const failure = fetchOne(await serve(make(), [label]), { DOWNLOAD_MAXSIZE: 4_000_000 });
  await expect(failure).rejects.toMatchObject({ code: 'too-large', message: expect.stringContaining('decompressed') });
});

test('a body that takes too long to decode ends at the time limit', async () => {
  const url = await serve(zstdFrame(Array(200_000).fill(1), 23), ['zstd']);
  await expect(fetchOne(url, { DOWNLOAD_TIMEOUT: 0.3, RETRY_ENABLED: false })).rejects.toMatchObject({
    code: 'timeout',
  });
});

test('large bodies decode whole while they take turns, and are counted', async () => {
  const page = Buffer.alloc(7_000_000, 'some text ');
  const url = await serve(gzip(page), ['gzip']);
  const { responses, stats } = await crawl([`${url}/a`, `${url}/b`, `${url}/c`], {
    MEMUSAGE_LIMIT_MB: 80,
    MEMUSAGE_ENABLED: false,
  });
  expect(responses.map(({ body, flags }) => [body.equals(page), flags])).toEqual(Array(3).fill([true, []]));
  expect(stats).toMatchObject({ 'httpcompression/response_count': 3, 'httpcompression/response_bytes': 21_000_000 });
});

test('an archive, an image with a wrong label and an empty body stay as they are', async () => {
  const [archive, image] = [gzip(PAGE), bytes('\x89PNG\r\n\x1a\n\0\0\0\rIHDR')];
  expect((await fetchOne(await serve(archive, [], 'application/gzip'))).body).toEqual(archive);
  expect((await fetchOne(`${await serve(gzip(archive), ['gzip'], 'text/xml')}/map.xml.gz`)).body).toEqual(archive);
  expect((await fetchOne(await serve(image, ['gzip'], 'image/png'))).body).toEqual(image);
  expect((await fetchOne(await serve('', ['gzip']))).text).toBe('');
  expect((await fetchOne(await serve(archive, ['gzip']), { COMPRESSION_ENABLED: false })).body).toEqual(archive);
});
