import type { Request } from '../../spider/http/request.js';
import type { Crawler } from '../crawler.js';
import { SetupError } from '../errors.js';
import { type JpegConverter, loadJpegConverter } from './jpeg.js';
import { type MediaContext, MediaPipeline, urlHash } from './media-pipeline.js';
import type { MediaFile } from './stores.js';

/** Stores the pictures that an item's `imageUrls` names as JPEG, with thumbnails, and lists them in its `images`. */
export class ImagesPipeline extends MediaPipeline {
  /** These start as their settings, and a subclass can set its own. */
  protected thumbs: Readonly<Record<string, readonly number[]>>;
  protected minWidth: number;
  protected minHeight: number;
  #convert!: JpegConverter;

  constructor(crawler: Crawler) {
    super(crawler, 'IMAGES');
    this.thumbs = crawler.settings.get('IMAGES_THUMBS');
    this.minWidth = crawler.settings.get('IMAGES_MIN_WIDTH');
    this.minHeight = crawler.settings.get('IMAGES_MIN_HEIGHT');
  }

  override async openSpider(): Promise<void> {
    await super.openSpider();
    this.#convert = await loadJpegConverter().catch((cause) => {
      throw new SetupError(`${this.constructor.name} cannot start: ${cause.message}.`, { cause });
    });
  }

  filePath(request: Request, _context: MediaContext): string {
    return `full/${urlHash(request)}.jpg`;
  }

  /** The path in the store of the thumbnail with this name. */
  thumbPath(request: Request, thumb: string, _context: MediaContext): string {
    return `thumbs/${thumb}/${urlHash(request)}.jpg`;
  }

  protected override derivedPaths(request: Request, context: MediaContext): string[] {
    return Object.keys(this.thumbs).map((thumb) => this.thumbPath(request, thumb, context));
  }

  protected async filesOf(request: Request, context: Required<MediaContext>): Promise<[MediaFile, ...MediaFile[]]> {
    const { minWidth, minHeight } = this;
    const maxPixels = this.crawler.settings.get('IMAGES_MAX_PIXELS');
    const bodies = await this.#convert(context.response.body, {
      minWidth,
      minHeight,
      maxPixels,
      boxes: Object.values(this.thumbs),
    });
    const file = (path: string, index: number): MediaFile => ({
      path,
      body: bodies[index]!,
      contentType: 'image/jpeg',
    });
    const thumbs = this.derivedPaths(request, context).map((path, index) => file(path, index + 1));
    return [file(this.filePath(request, context), 0), ...thumbs];
  }
}
