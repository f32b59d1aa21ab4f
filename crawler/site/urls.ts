/** Which URLs name the same page, and which lead nowhere. */

const ALWAYS = String.raw`utm_\w+|gclid|fbclid|msclkid|srsltid|mc_[ce]id|_ga|_gl|replytocom|(?:j|php|asp)?sess(?:ion)?[_-]?id\w*|cfid|cftoken|oscsid|zenid`;
/** These name a session only when their value is too long to be anything else. */
const IF_LONG = 's|sid|sess|session|session_key';
const PARAMETER = new RegExp(
  String.raw`^(?:(?:${ALWAYS})=|(?:${IF_LONG})=(?=[\w-]*\d)(?=[\w-]*[a-z])[\w-]{16,}$)`,
  'i',
);
const IN_PATH = /;(?:j|php)?sess(?:ion)?id=[^/?#]*|\/\((?:[A-Z]\(\w+\))+\)(?=\/)/gi;

/** The URL without session ids and tracking parameters. All else stays as it is written. */
export function withoutSession(url: string): string {
  const [, path, query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(url)!;
  const kept = query?.split('&').filter((parameter) => parameter && !PARAMETER.test(parameter)) ?? [];
  return path!.replace(IN_PATH, '') + (kept.length > 0 ? `?${kept.join('&')}` : '') + fragment;
}

/** The same for each link in a Markdown text, which would otherwise differ at every visit. */
export function linksWithoutSession(markdown: string): string {
  return markdown.replace(/(?<=(?<!\\)\]\()https?:(?:\\.|[^\s)\\])+/g, (link) =>
    withoutSession(link.replace(/\\([()])/g, '$1')).replace(/[()]/g, '\\$&'),
  );
}

export const pageUrl = (url: string): string => withoutSession(url).replace(/#.*/s, '');

/** A host with and without `www.`, over HTTP and HTTPS, is one site. */
export const siteOf = (url: URL): string => url.host.replace(/^www\./, '');

/** A relative link that a server answers at any depth, or a parameter that each page adds again. */
export function repeatsItself({ pathname, searchParams }: URL): boolean {
  const segments = pathname.split('/').filter((segment) => /\D/.test(segment));
  const names = [...searchParams.keys()];
  const occurs = (list: string[], times: number): boolean =>
    list.some((one) => list.filter((other) => other === one).length >= times);
  return (
    segments.length > 20 ||
    occurs(segments, 4) ||
    /(\/[^/]*[^\d/][^/]*(?:\/[^/]+){0,3})\1\1(?:\/|$)/.test(pathname) ||
    occurs(names, 4)
  );
}
