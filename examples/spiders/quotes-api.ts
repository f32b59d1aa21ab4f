import { JsonRequest, type Response, Spider } from 'dragline';

interface QuotesPage {
  quotes: { id: number; text: string; source: string; tags: string[] }[];
  hasNext: boolean;
}

/** A JSON API, with the page's number handed to the callback. */
export class QuotesApi extends Spider {
  name = 'quotes-api';

  *startRequests() {
    yield this.requestPage(1);
  }

  requestPage(page: number) {
    const site = this.args.site ?? 'http://127.0.0.1:8000';
    return new JsonRequest(`${site}/api/quotes?page=${page}`, { callback: this.parsePage, cbKwargs: { page } });
  }

  *parsePage(response: Response, { page }: { page: number }) {
    const { quotes, hasNext } = response.json<QuotesPage>();
    yield* quotes;
    if (hasNext) yield this.requestPage(page + 1);
  }
}
