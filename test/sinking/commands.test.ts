import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dragline, folderWith, start } from '../cli/support.js';
import { pagesOf, serve, startSite } from '../platform/support.js';
import { AT, CAUSES, PAGES, PROJECT } from './poison.js';

const env = { NODE_OPTIONS: '--max-old-space-size=200' };
const JOBDIR = ['-s', 'JOBDIR=job'];
const TIMEOUT = ['-s', 'CALLBACK_TIMEOUT=5'];

async function setUp(way: string, { spider = 'poison', at = AT as number | string } = {}) {
  const [folder, site] = [folderWith(PROJECT), await startSite(PAGES)];
  const args = [
    'crawl',
    spider,
    '-a',
    `site=${site.url}`,
    '-a',
    `at=${at}`,
    '-a',
    `way=${way}`,
    '-O',
    'out.json',
    '-L',
    'INFO',
  ];
  return {
    ...{ folder, site, args },
    crawl: (...more: string[]) => dragline(folder, [...args, ...more], { env }),
    pages: () => pagesOf(JSON.parse(readFileSync(join(folder, 'out.json'), 'utf8'))),
    others: site.all.filter((page) => page !== AT),
    row: (cause: string) => new RegExp(`1 page failed:\\n.*\\n${cause} +${site.url}/${AT} `),
  };
}

test.each(Object.entries(CAUSES).filter(([way]) => way !== 'buffers'))(
  'with a JOBDIR, one command gets past a page that sinks it by "%s"',
  async (way, cause) => {
    const { crawl, pages, others, row } = await setUp(way);
    const { code, stderr } = await crawl(...JOBDIR, ...(cause === 'timeout' ? TIMEOUT : []));
    expect(code, stderr).toBe(0);
    expect(stderr).toMatch(row(cause));
    expect(pages()).toEqual(others);
  },
);

test('a page that fills MEMUSAGE_LIMIT_MB is found as the command is run again, and a retry fetches it', async () => {
  const { crawl, pages, others, row, site } = await setUp('buffers');
  const run = () => crawl(...JOBDIR, '-s', 'MEMUSAGE_LIMIT_MB=250');
  const runs = [await run(), await run(), await run(), await run()];
  expect(runs.map(({ code }) => code)).toEqual([1, 1, 1, 0]);
  expect(runs[3]!.stderr).toMatch(row('memory'));
  expect(pages()).toEqual(others);
  expect((await crawl(...JOBDIR, '--retry-failed', '-a', 'at=-1')).stderr).not.toContain('page failed');
  expect(pages()).toEqual(site.all);
});

test.each([
  ['exit', 'poison'],
  ['timer', 'poison'],
  ['exit', 'plain'],
  ['timer', 'plain'],
])('without a JOBDIR, "%s" in the spider %s fails one page, as in a job', async (way, spider) => {
  const { crawl, pages, others, row } = await setUp(way, { spider });
  const { code, stderr } = await crawl();
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(row('crash'));
  expect(pages()).toEqual(others);
});

test('without a JOBDIR, a page that blocks the process is named as the command ends', async () => {
  const { crawl, site } = await setUp('regex');
  const { code, stderr } = await crawl('-s', 'CALLBACK_TIMEOUT=2');
  expect(code).toBe(null);
  expect(stderr).toContain(`blocked the process for 8 s, on ${site.url}/${AT}. With -s JOBDIR`);
});

test('a crawl whose every page sinks it ends with 1, and says so', async () => {
  const { code, stderr } = await (await setUp('abort', { at: 'all' })).crawl(...JOBDIR);
  expect(code).toBe(1);
  expect(stderr).toContain('error: Page after page sank the process');
});

test('kill -9 of the command ends its child too, and is held against no page', async () => {
  const { folder, args, pages, site } = await setUp('gate');
  let command: ReturnType<typeof start>;
  let kills = 0;
  const gate = await serve((_, response) => (kills++ < 4 ? command.child.kill('SIGKILL') : response.end()));
  const codes = [];
  while (codes.length < 5) {
    command = start(folder, [...args, ...JOBDIR, '-a', `gate=${gate}`]);
    codes.push((await command.done).code);
  }
  expect(codes).toEqual([null, null, null, null, 0]);
  expect(pages()).toEqual(site.all);
});
