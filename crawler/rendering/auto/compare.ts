import type { Response } from '../../../spider/http/response.js';

/** What a script adds here is no part of the page's content. */
const FURNITURE = ['cookie-banner', 'cookie-notice', 'cookiebanner', 'consent', 'onetrust', 'gdpr']
  .map((word) => `contains(@id, '${word}') or contains(@class, '${word}')`)
  .join(' or ');
const SHOWN = `[not(ancestor::noscript or ancestor::*[parent::*/parent::*][${FURNITURE}])]`;
const TEXT = `//text()[not(parent::style or parent::script[not(contains(@type, 'json'))])]${SHOWN}`;
const VALUES = `(//a/@href | //img/@src | //video/@src | //source/@src | //meta/@content | //input/@value | //time/@datetime)${SHOWN}`;

/** How often each word, link and value stands in the page. */
function contentOf(page: Response): Map<string, number> {
  const counts = new Map<string, number>();
  const words = page.xpath(TEXT).getAll().join(' ').match(/\S+/g) ?? [];
  for (const each of [...words, ...page.xpath(VALUES).getAll()]) counts.set(each, (counts.get(each) ?? 0) + 1);
  return counts;
}

/** Says how a spider could tell the two apart. One word is enough, since it may be the price. */
export function differenceOf(plain: Response, rendered: Response): string | undefined {
  if (!rendered.flags.includes('rendered') || rendered.status !== plain.status) return 'its scripts lead elsewhere';
  if (rendered.captured.length > 0) return 'it has replies to capture';
  const [before, after] = [contentOf(plain), contentOf(rendered)];
  const surplus = (a: Map<string, number>, b: Map<string, number>): number =>
    [...a].reduce((sum, [each, count]) => sum + Math.max(0, count - (b.get(each) ?? 0)), 0);
  const [added, removed] = [surplus(after, before), surplus(before, after)];
  return added + removed > 0 ? `its scripts add ${added} words or links, and remove ${removed}` : undefined;
}
