import { Request, type Response, Spider } from 'dragline';

/** Reads a page whose quotes are put there by a script. It needs Chromium or Chrome. */
export class RenderedQuotes extends Spider {
  name = 'rendered-quotes';

  *startRequests() {
    yield new Request(`${this.args.site ?? 'http://127.0.0.1:8000'}/scripted/`, { render: { waitFor: 'p.quote' } });
  }

  *parse(response: Response) {
    for (const text of response.css('p.quote::text').getAll()) yield { text };
  }
}
