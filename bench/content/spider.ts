import { type Response, Spider } from 'dragline';

/** Takes the pages that the start page lists, and follows none of their links. */
export class Content extends Spider {
  name = 'content';
  startUrls = [process.env.START_URLS!];

  parse(response: Response) {
    return response.followAll({ css: 'a', callback: this.parsePage });
  }

  *parsePage(response: Response) {
    const id = decodeURIComponent(/([^/]+)\.html$/.exec(response.url)![1]!);
    yield { id, ...response.mainContent(), jsonLd: response.structuredData().jsonLd };
  }
}
