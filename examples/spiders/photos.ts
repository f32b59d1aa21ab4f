import { CrawlSpider, ImagesPipeline, type MediaContext, type Request, type Response } from 'dragline';

/** Names each picture after its product, in place of the hash of its URL. */
class ProductPhotos extends ImagesPipeline {
  override filePath(_request: Request, { item }: MediaContext): string {
    return `full/${item.code}.jpg`;
  }

  override thumbPath(_request: Request, thumb: string, { item }: MediaContext): string {
    return `${thumb}/${item.code}.jpg`;
  }
}

/** An image crawl: each product's picture is stored under `photos/` as a JPEG, with a thumbnail. */
export class Photos extends CrawlSpider {
  name = 'photos';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/store/`];
  rules = [{ allow: '/category/' }, { allow: /\/ID\d+$/, callback: this.parseProduct }];
  customSettings = {
    ITEM_PIPELINES: [ProductPhotos],
    IMAGES_STORE: 'photos',
    IMAGES_THUMBS: { small: [80, 80] },
    IMAGES_MIN_WIDTH: 100,
  };

  *parseProduct(response: Response) {
    yield {
      code: response.xpath('//tr[th = "Code"]/td/text()').get(),
      name: response.css('h1::text').get(),
      imageUrls: response.css('img.photo::attr(src)').getAll(),
    };
  }
}
