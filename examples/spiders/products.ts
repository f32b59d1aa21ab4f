import { defineItem, ItemLoader, mapCompose, type Response, SitemapSpider, takeFirst } from 'dragline';
import { z } from 'zod';

const Product = defineItem(
  z.object({ name: z.string(), price: z.number().positive(), code: z.string(), inStock: z.boolean() }),
);

class ProductLoader extends ItemLoader<ReturnType<typeof Product>> {
  defaultItemType = Product;
  defaultInputProcessor = mapCompose((text) => text.trim());
  defaultOutputProcessor = takeFirst();
  priceIn = mapCompose((text) => text.replaceAll(',', ''), Number);
  inStockIn = mapCompose((text) => text === 'In stock');
}

/** An item loader that fills a declared item, from the pages that the site's sitemap lists. */
export class Products extends SitemapSpider {
  name = 'products';
  sitemapUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/robots.txt`];
  sitemapRules = [['/store/ID', this.parseProduct]];

  parseProduct(response: Response) {
    const loader = new ProductLoader({ response });
    loader.addCss('name', 'h1::text');
    loader.addCss('price', '.price::text', { re: /\$([\d,.]+)/ });
    const details = loader.nestedCss('table.details');
    details.addXpath('code', 'tr[th = "Code"]/td/text()');
    details.addXpath('inStock', 'tr[th = "Availability"]/td/text()');
    return loader.loadItem();
  }
}
