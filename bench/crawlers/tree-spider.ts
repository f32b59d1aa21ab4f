import { type Response, Spider } from 'dragline';

export class Tree extends Spider {
  name = 'tree';
  startUrls = [`${this.args.root}/0`];
  customSettings = { CONCURRENT_REQUESTS: 32, CONCURRENT_REQUESTS_PER_DOMAIN: 32, CRAWL_ORDER: 'breadth-first' };

  *parse(response: Response) {
    yield { url: response.url, title: response.css('title::text').get(), text: response.css('p::text').get() };
    for (const href of response.css('a::attr(href)').getAll()) yield response.follow(href);
  }
}
