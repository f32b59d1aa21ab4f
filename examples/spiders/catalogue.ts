import { CrawlSpider, type Response } from 'dragline';

/** Rules built from an argument: `-a category=food` takes one category, and no argument takes all. */
export class Catalogue extends CrawlSpider {
  name = 'catalogue';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/store/`];
  rules = [
    { allow: `/category/${this.args.category ?? '\\w+'}$` },
    // The footer of every page advertises a product, whatever its category.
    { allow: /\/ID\d+$/, restrictCss: 'main', callback: this.parseProduct },
  ];

  *parseProduct(response: Response) {
    yield {
      name: response.css('h1::text').get(),
      category: response.xpath('//table/tr[th = "Category"]/td//text()').get(),
      url: response.url,
    };
  }
}
