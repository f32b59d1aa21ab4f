import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import type { ItemContext } from '../plugins/interfaces.js';
import { pictureExtension, picturesOf } from '../rendering/pictures.js';
import { type MediaContext, MediaPipeline, urlHash } from './media-pipeline.js';
import type { MediaFile } from './stores.js';

/** These name the program that sent a file, and a web server that met one in the store might run it. */
const SCRIPT_EXTENSIONS = /^\.(?:php\d?|phtml|aspx?|ashx|jsp|cgi|cfm|do)$/i;

function extensionOf(url: string): string {
  const extension = url.startsWith('data:') ? '' : (/\.[a-z\d]{1,8}$/i.exec(new URL(url).pathname)?.[0] ?? '');
  return SCRIPT_EXTENSIONS.test(extension) ? '' : extension;
}

/** Stores the files that an item's `fileUrls` names, and lists them in its `files`. */
export class FilesPipeline extends MediaPipeline {
  constructor(crawler: Crawler) {
    super(crawler, 'FILES');
  }

  filePath(request: Request, _context: MediaContext): string {
    return `full/${urlHash(request)}${pictureExtension(request) ?? extensionOf(request.url)}`;
  }

  protected override filesInHand({ response }: ItemContext): Response[] {
    return response ? picturesOf(response) : [];
  }

  protected filesOf(request: Request, context: Required<MediaContext>): [MediaFile] {
    const { body, headers } = context.response;
    const contentType = headers.get('content-type') ?? 'application/octet-stream';
    return [{ path: this.filePath(request, context), body, contentType }];
  }
}
