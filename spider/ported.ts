/** Slips in a spider that was ported from Python. No type catches them, and each would be ignored in silence. */

const MEMBERS = [
  'allowed_domains',
  'custom_settings',
  'handle_httpstatus_list',
  'http_auth_domain',
  'http_pass',
  'http_user',
  'parse_start_url',
  'sitemap_alternate_links',
  'sitemap_filter',
  'sitemap_follow',
  'sitemap_rules',
  'sitemap_urls',
  'adapt_response',
  'process_results',
];
/** Python's class attributes, which are tempting to write as `static`. */
const FIELDS = ['allowedDomains', 'customSettings', 'handleHttpstatusList', 'rules', 'sitemapUrls'];
const CLASS_METHODS = {
  fromCrawler: 'Use this.crawler in startRequests.',
  updateSettings: 'Give its settings in customSettings, which may use this.args.',
};
export const META_SWITCHES: ReadonlySet<string> = new Set([
  'allow_offsite',
  'dont_cache',
  'dont_merge_cookies',
  'dont_obey_robotstxt',
  'dont_redirect',
  'dont_retry',
  'download_fail_on_dataloss',
  'download_maxsize',
  'download_slot',
  'download_timeout',
  'download_warnsize',
  'handle_httpstatus_all',
  'handle_httpstatus_list',
  'max_retry_times',
  'referrer_policy',
]);

export function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** Says what is wrong with the spider and how to mend it, or gives undefined. */
export function portingSlipOf(spider: object): string | undefined {
  const Class = spider.constructor;
  const pythonic = MEMBERS.find((name) => name in spider);
  if (pythonic) return `${Class.name} has "${pythonic}". Name it ${camelCase(pythonic)}.`;
  const isUnset = (name: string): boolean =>
    name in spider && Object.keys(Reflect.get(spider, name) ?? {}).length === 0;
  const field = FIELDS.find((name) => name in Class && isUnset(name));
  if (field) return `${Class.name}.${field} is static. Leave out the word "static".`;
  const method = Object.entries(CLASS_METHODS).find(([name]) => name in Class);
  return method && `${Class.name}.${method[0]} would never be called. ${method[1]}`;
}

export function refusePythonSwitches(meta: object | undefined, url: string): void {
  for (const name in meta) {
    if (!META_SWITCHES.has(name)) continue;
    throw new TypeError(`The request for ${url} has "${name}" in its meta. Write "${camelCase(name)}".`);
  }
}
