import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import postgres from 'postgres';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startSite } from '../../examples/site/server.js';
import { Inbox } from '../../examples/spiders/inbox.js';
import { dragline, ROOT } from '../cli/support.js';
import { startTestPostgres } from '../support/platform-services.js';
import { start, tempFolder } from './support.js';

async function siteUrl() {
  const site = await startSite();
  onTestFinished(() => site.close());
  return site.url;
}

test('the inbox example crawls what is appended while it is idle', async () => {
  const [site, INBOX_FILE] = [await siteUrl(), join(tempFolder(), 'inbox.txt')];
  appendFileSync(INBOX_FILE, `${site}/store/\nnonsense\n`);
  const crawl = await start(Inbox, { INBOX_FILE, INBOX_PATIENCE: 3600 });
  await vi.waitUntil(() => crawl.items.length === 1, 30_000);
  appendFileSync(INBOX_FILE, `${site}/store/\n${site}/page/1/\n`);
  await vi.waitUntil(() => crawl.items.length === 2, 30_000);
  expect(crawl.items.map((item) => item.url)).toEqual([`${site}/store/`, `${site}/page/1/`]);
  expect(crawl.crawler.stats.getStats()).toMatchObject({ 'inbox/not_a_url': 1, 'dupefilter/filtered': 1 });

  const impatient = await start(Inbox, { INBOX_FILE, INBOX_PATIENCE: 0 });
  expect(await impatient.finished).toMatchObject({ reason: 'finished', stats: { item_scraped_count: 2 } });
});

test('the SQL example leaves one row for each product, however often it runs', async () => {
  const [site, database] = await Promise.all([siteUrl(), startTestPostgres()]);
  const sql = postgres(database.url);
  onTestFinished(() => sql.end().then(database.stop));
  const command = ['runspider', join(ROOT, 'examples/sql/products.ts'), '-a', `site=${site}`, '-o', '-:jsonl'];
  const crawl = () => dragline(tempFolder(), command, { env: { PRODUCTS_DATABASE_URL: database.url } });
  await crawl();
  const { code, stdout } = await crawl();
  const items = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([code, items.length > 5]).toEqual([0, true]);
  expect([...(await sql`select code, name, url from products order by code`)]).toEqual(
    items.sort((a, b) => a.code.localeCompare(b.code)),
  );
});
