import { createWriteStream } from 'node:fs';
import { CheerioCrawler, Configuration } from '@crawlee/cheerio';

const output = createWriteStream('items.jsonl');
const concurrency = Number(process.env.CONCURRENCY);
const crawler = new CheerioCrawler(
  {
    minConcurrency: concurrency,
    maxConcurrency: concurrency,
    // A busy event loop must not count as a slow site.
    navigationTimeoutSecs: 180,
    requestHandlerTimeoutSecs: 180,
    async requestHandler({ request, $, enqueueLinks }) {
      const headings = $('h2').map((_, heading) => $(heading).text());
      output.write(
        `${JSON.stringify({ url: request.loadedUrl, title: $('title').text(), headings: headings.get() })}\n`,
      );
      await enqueueLinks();
    },
  },
  new Configuration({ persistStorage: false }),
);
await crawler.run(process.env.START_URLS.split(' '));
output.end();
