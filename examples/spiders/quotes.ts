import { type Response, Spider } from 'dragline';

/** Pagination: reads a page, then follows its "next" link. */
export class Quotes extends Spider {
  name = 'quotes';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/page/1/`];

  *parse(response: Response) {
    for (const quote of response.css('div.quote')) {
      yield {
        text: quote.css('span.text::text').get(),
        source: quote.css('cite::text').get(),
        tags: quote.xpath('.//a[@class="tag"]/text()').getAll(),
      };
    }
    const next = response.css('li.next a::attr(href)').get();
    if (next) yield response.follow(next, { callback: this.parse });
  }
}
