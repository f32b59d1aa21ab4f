import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { range, tempFolder } from '../../crawler/support.js';
import { crawlPids, startPlatform } from '../../support/platform.js';
import { until } from '../../support/platform-client.js';
import { PRODUCTS, SHOP_PROJECT, shopRoutes } from '../shop.js';
import { BROWSER, browsersIn, processesWith, siteOf } from '../support.js';

test('a job that is killed twice, and whose browser is killed once, gives each item once and leaves no process', async () => {
  const TMPDIR = tempFolder();
  const folders = `${TMPDIR}/dragline-browser-`;
  const site = await siteOf(shopRoutes());
  const platform = await startPlatform({ TMPDIR });
  onTestFinished(() => platform.stop());
  const { api } = platform;
  await api.deploy('shop', SHOP_PROJECT);
  const id = await api.queue({ project: 'shop', spider: 'shop', args: { site: site.url }, settings: BROWSER });
  const asked = (start: string) => site.paths().filter((path) => path.startsWith(start)).length;
  const killJob = async () => {
    const before = processesWith(folders).map(({ pid }) => pid);
    expect(before.length).toBeGreaterThan(2);
    process.kill(crawlPids(id)[0]!, 'SIGKILL');
    await until(() => processesWith(folders).every(({ pid }) => !before.includes(pid)));
  };

  await until(() => asked('/part?1') === 1);
  // Not even a browser that hangs outlives its crawl.
  process.kill(browsersIn(folders)[0]!, 'SIGSTOP');
  await killJob();
  await until(() => asked('/part?1') === 2);
  process.kill(browsersIn(folders)[0]!, 'SIGKILL');
  await until(() => asked('/product') >= 25);
  await killJob();

  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', failureCount: 0 });
  expect((await api.items(id)).map(({ n }) => n).sort((a, b) => a - b)).toEqual(range(PRODUCTS));
  expect([processesWith(folders), readdirSync(TMPDIR).filter((name) => name.includes('browser'))]).toEqual([[], []]);
}, 300_000);
