import type { RenderOptions } from '../../spider/http/rendering.js';
import type { Request } from '../../spider/http/request.js';
import type { Dialer } from '../downloader/http/dialer.js';
import type { Routes } from '../downloader/proxies/routes.js';
import type { Settings } from '../settings/settings.js';

/** The parts of the downloader with which a page's own requests take the route of its document. */
export interface Network {
  routes: Routes;
  dialer: Dialer;
}

/** The flag of a response that stands for a page's own redirect. */
export const NAVIGATED = 'navigated';

export function optionsOf({ render }: Request, settings: Settings): RenderOptions {
  const own = Object.entries(typeof render === 'object' ? render : {}).filter(([, value]) => value !== undefined);
  return { ...settings.get('RENDER_OPTIONS'), ...Object.fromEntries(own) };
}

/** A test for URLs that have one of these parts, in which `*` is any text. */
export function urlMatcher(patterns: boolean | string | readonly string[] = false): (url: string) => boolean {
  if (typeof patterns === 'boolean') return () => patterns;
  const split = [patterns].flat().map((pattern) => pattern.split('*'));
  return (url) =>
    split.some((pieces) => {
      let from = 0;
      return pieces.every((piece) => {
        const at = url.indexOf(piece, from);
        from = at + piece.length;
        return at >= 0;
      });
    });
}

declare module '../../spider/http/meta.js' {
  interface RequestMeta {
    /** For `crawler.download`: leaves `response.page` open until the next such download, as the shell needs it. */
    keepPage?: boolean;
  }
}
