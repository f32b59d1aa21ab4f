import { Response } from '../../../spider/http/response.js';
import { withoutFragment } from '../../../spider/http/url.js';
import { percentDecodeToLatin1 } from '../../../spider/text/codecs.js';
import type { DownloadHandler } from '../../plugins/interfaces.js';
import { Fault } from '../errors.js';

const BASE64_MARK = /; *base64$/i;

/** Reads `data:` URLs as the Fetch standard does. */
export const dataHandler: DownloadHandler = {
  async download(request) {
    const text = withoutFragment(request.url).slice('data:'.length);
    const comma = text.indexOf(',');
    if (comma < 0) throw new Fault('bad-request', 'a data: URL needs a comma before its content');
    const label = text.slice(0, comma).trim();
    const bytes = percentDecodeToLatin1(text.slice(comma + 1));
    const body = Buffer.from(BASE64_MARK.test(label) ? fromBase64(bytes) : bytes, 'latin1');
    const type = label.replace(BASE64_MARK, '').replace(/^(?=;|$)/, 'text/plain');
    return new Response(request.url, { headers: { 'content-type': type }, body, request });
  },
};

function fromBase64(text: string): string {
  try {
    return atob(text);
  } catch {
    throw new Fault('bad-request', 'its content is not valid base64');
  }
}
