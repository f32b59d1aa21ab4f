import { domainToASCII } from 'node:url';
import type { Request } from '../../../spider/http/request.js';
import { resolveUrl } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import { SetupError } from '../../errors.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { basicCredentials, credentialsOf, wasLedAway } from '../credentials.js';

interface Login {
  credentials: string;
  covers(url: URL): boolean;
}

/** Basic authentication: from the URL, else from `meta`, else the crawl's login on its own domain. */
export function httpAuth(crawler: Crawler): DownloaderMiddleware {
  const login = crawlLogin(crawler);

  function credentialsFor(request: Request): string | undefined {
    const inUrl = request.url.includes('@') ? credentialsOf(new URL(request.url)) : undefined;
    if (inUrl) return inUrl;
    const { httpUser, httpPass } = request.meta;
    if (httpUser || httpPass) return basicCredentials(httpUser ?? '', httpPass ?? '');
    return login?.covers(new URL(request.url)) && !wasLedAway(request) ? login.credentials : undefined;
  }

  return {
    processRequest(request) {
      const credentials = credentialsFor(request);
      if (credentials) request.headers.setDefault('Authorization', credentials);
    },
  };
}

function crawlLogin({ settings, spider }: Crawler): Login | undefined {
  const fields = spider as { httpUser?: string; httpPass?: string; httpAuthDomain?: string };
  const user = settings.get('HTTPAUTH_USER') || (fields.httpUser ?? '');
  const password = settings.get('HTTPAUTH_PASS') || (fields.httpPass ?? '');
  if (!user && !password) return undefined;
  const credentials = basicCredentials(user, password);
  const stated = settings.get('HTTPAUTH_DOMAIN') ?? fields.httpAuthDomain;
  if (stated) {
    const domain = /[/:]/.test(stated) ? '' : domainToASCII(stated);
    if (!domain) throw new SetupError(`HTTPAUTH_DOMAIN is '${stated}', and must be a bare domain such as example.com.`);
    return { credentials, covers: ({ hostname }) => hostname === domain || hostname.endsWith(`.${domain}`) };
  }
  const hosts = new Set([...spider.startUrls].flatMap((url) => resolveUrl(url)?.host ?? []));
  if (hosts.size === 0)
    throw new SetupError('The spider has a login and no startUrls. Name its site in HTTPAUTH_DOMAIN.');
  return { credentials, covers: ({ host }) => hosts.has(host) };
}
