import { CSVFeedSpider, type CsvRow, type Response, type Selector, XMLFeedSpider } from 'dragline';

/** A CSV feed, read row by row. */
export class PriceListCsv extends CSVFeedSpider {
  name = 'price-list-csv';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/feeds/products.csv`];

  parseRow(_response: Response, row: CsvRow) {
    return { id: row.id, name: row.name, price: Number(row.price) };
  }
}

/** The same list as an XML feed, read element by element. */
export class PriceListXml extends XMLFeedSpider {
  name = 'price-list-xml';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/feeds/products.xml`];
  itertag = 'product';

  parseNode(_response: Response, node: Selector) {
    return { id: node.attrib.id, name: node.xpath('name/text()').get(), price: Number(node.css('price::text').get()) };
  }
}
