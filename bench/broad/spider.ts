import { CrawlSpider, type Response } from 'dragline';

export class Broad extends CrawlSpider {
  name = 'broad';
  startUrls = process.env.START_URLS!.split(' ');
  rules = [{ callback: this.parsePage, follow: true }];

  *parsePage(response: Response) {
    yield {
      url: response.url,
      title: response.css('title::text').get(),
      headings: response.css('h2::text').getAll(),
    };
  }
}
