import type { Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest } from '../errors.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';

/** What an errback receives for a response whose status the spider does not handle. */
export class HttpError extends IgnoreRequest {
  override readonly name = 'HttpError';

  constructor(readonly response: Response) {
    super(`${response.url} answered with status ${response.status}`);
  }
}

/** Keeps responses other than 2xx from the callbacks, unless the request, the spider or the settings ask for them. */
export function httpError({ settings, spider, stats, getLogger }: Crawler): SpiderMiddleware {
  const logger = getLogger('httperror');
  const isHandled = ({ status, meta }: Response): boolean => {
    if ((status >= 200 && status < 300) || meta.handleHttpstatusAll) return true;
    if (meta.handleHttpstatusList) return meta.handleHttpstatusList.includes(status);
    return (
      settings.get('HTTPERROR_ALLOW_ALL') ||
      spider.handleHttpstatusList.includes(status) ||
      settings.get('HTTPERROR_ALLOWED_CODES').includes(status)
    );
  };
  return {
    processSpiderInput(response) {
      if (!isHandled(response)) throw new HttpError(response);
    },
    processSpiderException(response, error) {
      if (!(error instanceof HttpError)) return undefined;
      stats.incValue('httperror/response_ignored_count');
      stats.incValue(`httperror/response_ignored_status_count/${response.status}`);
      logger.info(`Ignored ${response}: the status is not in handleHttpstatusList`);
      return [];
    },
  };
}
