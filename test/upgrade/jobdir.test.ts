import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseCsv } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { startCommand } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';
import { RELEASES } from './releases.js';
import { ALL_IDS, idsOf, startShop, writeProject } from './shop.js';

test.each(RELEASES)(
  'a JOBDIR of $commit that was killed midway ends with each item once in every feed',
  async ({ bin }) => {
    const folder = scratchFolder();
    onTestFinished(() => removeFolder(folder));
    writeProject(folder);
    const read = (name: string) => readFileSync(join(folder, name), 'utf8');
    const crawl = (site: string, jobdir: string) =>
      `crawl shop -a site=${site} -s JOBDIR=${jobdir} -O all.json -o log.jsonl -o table.csv -L INFO`.split(' ');

    const earlier = await startShop({ isShut: false });
    expect((await startCommand(folder, crawl(earlier.url, 'earlier'), {}, bin).done).code).toBe(0);
    const shop = await startShop();
    const killed = startCommand(folder, crawl(shop.url, 'job'), {}, bin);
    await shop.reachedGate();
    await until(() => readdirSync(join(folder, 'job')).includes('items') && /"id":"11"/.test(read('job/items')));
    await until(() => /"parts":\[\[/.test(read('job/journal')));
    await killed.end('SIGKILL');

    shop.open();
    // Run again, a crawl that has ended adds nothing to its feeds.
    for (const [site, jobdir] of [
      [earlier.url, 'earlier'],
      [shop.url, 'job'],
    ] as const) {
      const { code, stderr } = await startCommand(folder, crawl(site, jobdir)).done;
      expect(code, stderr).toBe(0);
      expect(stderr).toContain('Resuming with');
    }
    const all = JSON.parse(read('all.json'));
    expect(idsOf(all)).toEqual(ALL_IDS);
    expect(all.find(({ id }) => id === '29').user).toBe('ada');
    const twice = [...ALL_IDS, ...ALL_IDS].sort();
    expect(
      idsOf(
        read('log.jsonl')
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line)),
      ),
    ).toEqual(twice);
    expect(idsOf(parseCsv(read('table.csv'), { columns: true }))).toEqual(twice);
    expect(shop.firstPageHits()).toBe(1);
  },
);
