import { type Response, Spider } from 'dragline';

export class Shop extends Spider {
  name = 'shop';
  startUrls = Array.from({ length: Number(process.env.PAGES) }, (_, n) => `${process.env.SITE}/item/${n}`);

  parse(response: Response) {
    return { name: response.css('h1::text').get(), price: response.css('.price::text').get() };
  }
}
