import { expect, test } from 'vitest';
import { answering, follower, run } from './support.js';

const pathsOf = ({ items }: { items: Record<string, unknown>[] }) => items.map(({ path }) => path).sort();

test('a list of start URLs is read as people save one: blanks, comments, padding and quotes are passed over', async () => {
  const saved = '\ufeff# shops\r\nhttp://a.test/1\r\n\r\n \u00a0\n"http://a.test/2"\n\u200bhttp://a.test/3\u00a0\n';
  const crawl = await run(follower(...saved.split('\n'), 'http://a.test/4\rhttp://a.test/5'), answering());
  expect([pathsOf(crawl), crawl.logged('ERROR')]).toEqual([['/1', '/2', '/3', '/4', '/5'], []]);
});

test('a bad start URL fails alone, and is named in an error', async () => {
  const crawl = await run(follower('url', 'http://a.test/1', 'http://a b/', 'http://a.test/2'), answering());
  expect(pathsOf(crawl)).toEqual(['/1', '/2']);
  expect(crawl.logged('ERROR')).toEqual([expect.stringContaining('"url"'), expect.stringContaining('"http://a b/"')]);
});

test('a spider with no good start URL fails to start', async () => {
  await expect(run(follower('', 'a.test/1'), answering())).rejects.toThrow('"a.test/1" is not an absolute URL');
});
