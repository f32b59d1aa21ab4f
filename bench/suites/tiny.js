// The crawl of the real pages as a job at the smallest tier, which it may not leave.
import { join } from 'node:path';
import { printTable, ROOT } from '../measure.js';
import { withPlatform } from '../platform.js';
import { realPages, serveSite } from '../sites.js';

export const summary = 'that a job at TINY completes a crawl of the real pages (needs --pages)';

async function crawl(platform, pages) {
  platform.deploy(join(ROOT, 'bench', 'crawlers', 'css-spider.ts'), 'bench');
  const site = await serveSite(realPages(pages), platform.folder);
  try {
    const { id } = await platform.call('/api/jobs', {
      project: 'bench',
      spider: 'manual',
      tier: 'TINY',
      maxTier: 'TINY',
      env: { START_URLS: site.env.START_URLS },
      settings: {
        CONCURRENT_REQUESTS: 32,
        CONCURRENT_REQUESTS_PER_DOMAIN: 32,
        DOWNLOAD_CA_FILE: site.env.SSL_CERT_FILE,
      },
    });
    const { itemCount, attempts, stats } = await platform.completed(id);
    printTable('The real pages as a job at TINY', [
      ['items', 'attempts', 'seconds', 'peak MB', 'least concurrency'],
      [
        itemCount,
        attempts.length,
        stats.elapsed_time_seconds,
        (stats['memusage/max'] / 2 ** 20).toFixed(0),
        stats['memusage/min_concurrency'] ?? 32,
      ],
    ]);
  } finally {
    await site.stop();
  }
}

export async function run({ pages }) {
  if (pages) await withPlatform((platform) => crawl(platform, pages), { START_URLS: 'http://127.0.0.1/' });
  else console.log('\nSuite "tiny" was left out: it needs --pages FOLDER.');
}
