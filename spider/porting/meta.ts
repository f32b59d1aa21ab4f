/** Keys of `meta` that Scrapy or one of its common plugins reads, and Dragline does not. */
import { camelCase, META_SWITCHES } from '../ported.js';

const NO_BROWSER = 'The page is fetched without a browser unless the request has the option { render: true }.';
const FTP_LOGIN = 'Give DOWNLOAD_HANDLERS a handler for ftp.';
const PROXY = "Give the service's proxy URL in meta.proxy.";

/** These work in camelCase. A new request refuses the switches, which can still be set on it afterwards. */
const RESPELLED = [
  ...META_SWITCHES,
  'autothrottle_dont_adjust_delay',
  'depth_reset',
  'download_handler',
  'http_pass',
  'http_user',
  'response_encoding',
];

const REMEDIES: Readonly<Record<string, string>> = {
  playwright: NO_BROWSER,
  playwright_include_page: 'A rendered response always has response.page.',
  playwright_page_methods: 'Give the request the option { render: { actions } }.',
  pyppeteer: NO_BROWSER,
  selenium: NO_BROWSER,
  splash: NO_BROWSER,
  zyte_api: PROXY,
  zyte_api_automap: PROXY,
  impersonate: "Send a browser's headers with DEFAULT_REQUEST_HEADERS and USER_AGENT.",
  bindaddress: 'Set DOWNLOAD_BIND_ADDRESS.',
  bind_address: 'Set DOWNLOAD_BIND_ADDRESS.',
  cookie_jar: 'Write "cookiejar".',
  deltafetch_key: 'Use ITEM_UNIQUE_FIELDS, or a schedule with onlyNewItems.',
  dont_filter: 'Give dontFilter as an option of the request.',
  ftp_local_filename: 'Store files with FilesPipeline.',
  ftp_passive: FTP_LOGIN,
  ftp_password: FTP_LOGIN,
  ftp_user: FTP_LOGIN,
  give_up_log_level: 'Giving up is logged as an error. Handle the failure in an errback.',
  http_auth_domain: 'Set HTTPAUTH_DOMAIN. meta.httpUser and meta.httpPass hold for their own request.',
  is_secure: 'Write https in the URL.',
  priority_adjust: 'Set RETRY_PRIORITY_ADJUST.',
  redirect_ttl: 'Set REDIRECT_MAX_TIMES.',
  verbatim_url: 'A URL is sent as a browser would send it. Percent-encode what has to stay as it is.',
};

const BY_KEY: ReadonlyMap<string, string> = new Map([
  ...RESPELLED.map((key) => [key, `Write "${camelCase(key)}".`] as const),
  ...Object.entries(REMEDIES).flatMap(([key, remedy]) => [[key, remedy] as const, [camelCase(key), remedy] as const]),
]);

export function metaWarning(key: string): string | undefined {
  const remedy = BY_KEY.get(key);
  return remedy && `A request has meta.${key}, which Dragline does not read. ${remedy}`;
}
