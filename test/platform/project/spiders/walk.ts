import { type Response, Spider } from 'dragline';

/** One item for each page of the tests' site. Arguments switch its faults on. */
export class Walk extends Spider {
  name = 'walk';
  startUrls = [`${this.args.site}/0`];
  leaked: unknown[] = [];

  *parse(response: Response) {
    const page = Number(response.css('h1::text').get());
    if (this.args.leakMb) this.leaked.push(Buffer.alloc(Number(this.args.leakMb) * 2 ** 20, 1));
    if (page === Number(this.args.throwAt)) throw new Error(`cannot parse page ${page}`);
    if (page === Number(this.args.printAt)) console.log('printed at page %d', page);
    yield { page, title: response.css('title::text').get() };
    for (const href of response.css('a::attr(href)').getAll()) yield response.follow(href);
  }
}
