/** The part of rendering that every crawl has. The rest is loaded with the first page that needs it. */
import { checkRender } from '../../spider/http/rendering.js';
import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { isAside } from '../aside.js';
import type { Crawler } from '../crawler.js';
import { DownloadError } from '../downloader/errors.js';
import { redirected } from '../downloader/redirects.js';
import { SetupError } from '../errors.js';
import type { DownloaderMiddleware } from '../plugins/interfaces.js';
import { noteOwnCookies } from './identity.js';
import { NAVIGATED, type Network, optionsOf } from './options.js';
import type { Renderer } from './renderer.js';

/** Runs a downloaded page in a browser, and passes on what its scripts have made of it. */
export function render(crawler: Crawler, network: Network): DownloaderMiddleware {
  const { settings } = crawler;
  const takesAll = settings.get('RENDER') !== 'marked';
  const usualLanguage = Object.entries(settings.get('DEFAULT_REQUEST_HEADERS')).find(([name]) =>
    /^accept-language$/i.test(name),
  )?.[1];
  let loading: Promise<Renderer> | undefined;

  const isWanted = (request: Request): boolean =>
    request.render === undefined ? takesAll && !isAside(request) && request.url.startsWith('http') : !!request.render;

  async function finish(request: Request, document: Response): Promise<Response | Request> {
    loading ??= import('./renderer.js').then(({ Renderer }) => new Renderer(crawler, network));
    const response = await (await loading).render(request, document);
    if (response.flags.includes(NAVIGATED)) {
      return redirected(crawler, request, {
        location: response.headers.get('location')!,
        reason: 'navigation',
        asGet: true,
      });
    }
    return (await network.routes.judge(request, response)) ?? response;
  }

  return {
    continuesDownload: true,

    async openSpider() {
      try {
        checkRender(settings.get('RENDER_OPTIONS'), 'The setting RENDER_OPTIONS');
      } catch (error) {
        throw new SetupError((error as Error).message);
      }
      if (!takesAll || settings.get('RENDER_CDP_URL')) return;
      (await import('./chromium/find.js')).findChromium(settings.get('CHROMIUM_PATH'), process.env);
    },

    closeSpider: () => loading?.then((renderer) => renderer.close()),

    processRequest(request) {
      if (!isWanted(request)) return;
      if (!request.url.startsWith('http')) {
        const reason =
          'only http and https pages are rendered, since any other could read local files; serve it over HTTP';
        throw new DownloadError('bad-request', request.url, reason);
      }
      network.routes.defer(request);
      noteOwnCookies(request);
      const { locale } = optionsOf(request, settings);
      const language = request.headers.get('accept-language');
      if (locale && (!language || language === usualLanguage)) request.headers.set('Accept-Language', locale);
    },

    processResponse: (request, response) =>
      isWanted(request) && request.url.startsWith('http') ? finish(request, response) : undefined,
  };
}
