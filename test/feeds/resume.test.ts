import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { dragline, folderWith, start } from '../cli/support.js';
import { serve } from '../support/site.js';

const PAGES = 40;

/** A storage on a plain file, which kills the process just before or after it takes effect. */
const SPIDER = `
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { Spider } from 'dragline';

const die = (when: string) => process.env.DIE === when && process.kill(process.pid, 'SIGKILL');
const fatal = () => ({
  read: async () => (existsSync('fatal.json') ? [readFileSync('fatal.json')] : undefined),
  async write(body) {
    const bytes = await buffer(body);
    die('before');
    writeFileSync('fatal.json', bytes);
    die('after');
  },
});

export class Chain extends Spider {
  name = 'chain';
  startUrls = [this.args.site + '/0'];
  customSettings = { FEED_STORAGES: { fatal } };
  *parse(response) {
    const n = Number(response.text);
    yield { n };
    if (n + 1 < ${PAGES}) yield response.follow(String(n + 1));
  }
}`;

test('after kills and Ctrl-C, in the crawl and in the export, each feed has what it had and every item once', async () => {
  let stopAt: { page: string; signal: NodeJS.Signals; child: any } | undefined;
  const site = await serve((path) => {
    if (path === stopAt?.page) stopAt.child.kill(stopAt.signal);
    return /^\/\d+$/.test(path) ? path.slice(1) : undefined;
  });
  const earlier = '[{"n":-1}]';
  const folder = folderWith({ 'chain.ts': SPIDER, 'a.json': earlier, 'a.csv': 'n\n-1\n', 'fatal.json': earlier });
  const outputs = ['-o', 'a.json', '-o', 'fatal://box/a.json', '-o', 'a.csv', '-O', '%(time)s.jsonl'];
  const args = ['runspider', 'chain.ts', '-a', `site=${site.url}`, '-s', 'JOBDIR=job', '--nolog', ...outputs];
  const interrupted = (page, signal, env = {}) => {
    const { child, done } = start(folder, args, env);
    stopAt = { page, signal, child };
    return done.finally(() => {
      stopAt = undefined;
    });
  };
  const read = (name) => readFileSync(join(folder, name), 'utf8');

  expect((await interrupted('/5', 'SIGKILL')).code).toBe(null);
  expect(read('a.json')).toBe(earlier);
  expect((await interrupted('/10', 'SIGINT', { DIE: 'after' })).code).toBe(null);
  expect(JSON.parse(read('fatal.json')).length).toBeGreaterThan(10);
  for (const DIE of ['before', 'after']) await dragline(folder, args, { env: { DIE } });
  expect((await dragline(folder, args)).code).toBe(0);
  expect((await dragline(folder, args)).code).toBe(0);

  const all = Array.from({ length: PAGES + 1 }, (_, index) => ({ n: index - 1 }));
  expect(JSON.parse(read('a.json'))).toEqual(all);
  expect(JSON.parse(read('fatal.json'))).toEqual(all);
  expect(parse(read('a.csv'), { columns: true, cast: true })).toEqual(all);
  const timed = readdirSync(folder).filter((name) => name.endsWith('.jsonl'));
  expect(timed.map((name) => read(name).trim().split('\n').length)).toEqual([PAGES]);
});
