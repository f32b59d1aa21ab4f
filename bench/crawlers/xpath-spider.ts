import { CrawlSpider, type Response } from 'dragline';

export class Manual extends CrawlSpider {
  name = 'manual';
  allowedDomains = ['127.0.0.1'];
  startUrls = process.env.START_URLS!.split(' ');
  rules = [{ allow: /\/copy\d+\/[^?#]*\.html(#|$)/, callback: this.parsePage, follow: true }];

  *parsePage(response: Response) {
    yield {
      url: response.url,
      title: response.xpath('//title/text()').get(),
      headings: response.xpath('//h2').map((heading) => heading.xpath('.//text()').getAll().join('')),
    };
  }
}
