import { readFile } from 'node:fs/promises';
import { type Crawler, DontCloseSpider, Request, type Response, Spider } from 'dragline';

/**
 * An extension that feeds the spider whenever it is idle, from a file of URLs to which others may append. The crawl
 * ends when nothing new has come for `INBOX_PATIENCE` seconds.
 */
function feedFromInbox({ settings, signals, schedule, stats }: Crawler): void {
  const path = settings.get('INBOX_FILE', 'inbox.txt');
  const patience = settings.getFloat('INBOX_PATIENCE', 10) * 1000;
  // A resume reads from the top again, and the duplicate filter drops what was fed before.
  let linesRead = 0;
  let lastFed = Date.now();

  signals.connect('spiderIdle', async () => {
    const text = await readFile(path, 'utf8').catch((error) => (error.code === 'ENOENT' ? '' : Promise.reject(error)));
    // What follows the last line break may still be being written.
    const lines = text.split('\n').slice(linesRead, -1);
    linesRead += lines.length;
    for (const url of lines.map((line) => line.trim()).filter(Boolean)) {
      try {
        schedule(new Request(url));
      } catch {
        stats.incValue('inbox/not_a_url');
      }
      lastFed = Date.now();
    }
    if (Date.now() - lastFed < patience) throw new DontCloseSpider();
  });
}

/** Has no start URL. While it runs: `echo http://127.0.0.1:8000/store/ >> inbox.txt`. */
export class Inbox extends Spider {
  name = 'inbox';
  customSettings = { EXTENSIONS: [feedFromInbox] };

  *parse(response: Response) {
    yield { url: response.url, title: response.css('title::text').get() };
  }
}
