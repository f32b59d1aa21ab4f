// Crawlee at its fastest: a fixed concurrency, no storage on disk, no made-up fingerprints and no wait for images.
import { writeFileSync } from 'node:fs';
import { Configuration, PlaywrightCrawler } from '@crawlee/playwright';

const { PAGES, SITE, CHROMIUM_PATH, CHROMIUM_FLAG } = process.env;
const lines = [];
const options = {
  minConcurrency: 8,
  maxConcurrency: 8,
  launchContext: { launchOptions: { executablePath: CHROMIUM_PATH, args: ['--disable-gpu', CHROMIUM_FLAG] } },
  browserPoolOptions: { useFingerprints: false },
  preNavigationHooks: [(_, navigation) => Object.assign(navigation, { waitUntil: 'domcontentloaded' })],
  async requestHandler({ page }) {
    const price = await page.locator('.price').textContent();
    lines.push(`${JSON.stringify({ name: await page.locator('h1').textContent(), price })}\n`);
  },
};
const crawler = new PlaywrightCrawler(options, new Configuration({ persistStorage: false }));
await crawler.run(Array.from({ length: Number(PAGES) }, (_, n) => `${SITE}/item/${n}`));
writeFileSync('items.jsonl', lines.join(''));
