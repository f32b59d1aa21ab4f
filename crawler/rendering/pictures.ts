/** A rendered page's screenshot and PDF, in the form in which the files pipeline takes a file. */
import { hash } from 'node:crypto';
import type { Request } from '../../spider/http/request.js';
import { RENDERING, Response } from '../../spider/http/response.js';
import { withoutFragment } from '../../spider/http/url.js';

const made = new WeakMap<object, Response[]>();

/** Each has the page's URL with its own digest as the fragment, so that a changed picture is another file. */
export function picturesOf(response: Response): Response[] {
  const rendering = response[RENDERING];
  if (!rendering) return [];
  const file = (body: Buffer | undefined, extension: string, type: string): Response[] => {
    const url = body && `${withoutFragment(response.url)}#rendered-${hash('sha1', body)}.${extension}`;
    return url ? [new Response(url, { body, headers: { 'content-type': type } })] : [];
  };
  if (!made.has(rendering)) {
    const { screenshot, pdf } = rendering;
    made.set(rendering, [...file(screenshot, 'png', 'image/png'), ...file(pdf, 'pdf', 'application/pdf')]);
  }
  return made.get(rendering)!;
}

export function pictureExtension({ url }: Request): string | undefined {
  return /#rendered-[\da-f]{40}(\.png|\.pdf)$/.exec(url)?.[1];
}
