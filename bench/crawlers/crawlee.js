import { createWriteStream } from 'node:fs';
import { CheerioCrawler, Configuration } from '@crawlee/cheerio';

const output = createWriteStream('items.jsonl');
const crawler = new CheerioCrawler(
  {
    minConcurrency: 32,
    maxConcurrency: 32,
    async requestHandler({ request, response, $, enqueueLinks }) {
      if (response.statusCode !== 200) return;
      const headings = $('h2').map((_, heading) => $(heading).text());
      const item = { url: request.loadedUrl, title: $('title').first().text(), headings: headings.get() };
      output.write(`${JSON.stringify(item)}\n`);
      await enqueueLinks({ regexps: [/^https?:\/\/127\.0\.0\.1:\d+\/copy\d+\/[^?#]*\.html(#|$)/] });
    },
  },
  // The others keep their queue in memory too.
  new Configuration({ persistStorage: false }),
);
await crawler.run(process.env.START_URLS.split(' '));
output.end();
