import { type DownloadHandler, Response, Spider } from 'dragline';

const TEXT = 'Some words, so that an item weighs about what a small real one does. '.repeat(2);

const made: DownloadHandler = { download: async ({ url }) => new Response(url, { body: TEXT }) };

/** Sends the platform what the spider `tree` does, with no site to fetch from and no page to parse. */
export class Simulated extends Spider {
  name = 'simulated';
  startUrls = ['made://site.example/0'];
  customSettings = { DOWNLOAD_HANDLERS: { made }, CRAWL_ORDER: 'breadth-first' };

  *parse(response: Response) {
    const page = Number(response.url.split('/').at(-1));
    yield { url: response.url, title: `Page ${page}`, text: TEXT };
    for (const step of [1, 2, 3, 4]) yield response.follow(`made://site.example/${page * 4 + step}`);
  }
}
