import { type Response, Spider } from 'dragline';

/** Asks of each page what spiders commonly do: classes, attributes, texts, markup, and every link. */
export class Fields extends Spider {
  name = 'fields';
  allowedDomains = ['127.0.0.1'];
  startUrls = process.env.START_URLS!.split(' ');

  parse(response: Response) {
    return this.links(response);
  }

  *parsePage(response: Response) {
    const paragraphs = response.css('article p ::text, .content p ::text').getAll();
    yield {
      url: response.url,
      title: response.css('title::text').get(),
      headings: response.css('h2').map((heading) => heading.css('::text').getAll().join('')),
      description: response.css('meta[name="description"]::attr(content)').get(),
      image: response.xpath('//meta[@property="og:image"]/@content').get(),
      author: response.css('.author a::text').get(),
      price: response.xpath('//*[contains(@class, "price")]/text()').reFirst(/[\d.,]+/),
      trail: response.css('.breadcrumb li').map((step) => step.xpath('normalize-space()').get()),
      pictures: response.css('img::attr(src)').getAll().length,
      data: response.css('script[type="application/ld+json"]::text').get()?.length,
      table: response.css('table').get()?.length,
      words: paragraphs.join(' ').length,
    };
    yield* this.links(response);
  }

  *links(response: Response) {
    for (const href of response.css('a::attr(href)').getAll()) {
      const isPage = !href.startsWith('//') && /^[^:?#]*\.html(#|$)/.test(href);
      if (isPage && /\/copy\d+\//.test(response.urljoin(href)))
        yield response.follow(href, { callback: this.parsePage });
    }
  }
}
