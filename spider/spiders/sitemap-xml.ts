import { MarkupError } from '../markup/errors.js';
import { type XmlElement, XmlScanner } from '../markup/xml-scanner.js';
import { bareName, type SitemapEntry } from './sitemap-entry.js';

/** The fields that hold nothing but text, so that a tag inside one shows that it was left open. */
const PLAIN_FIELDS = ['loc', 'lastmod', 'changefreq', 'priority'];

const prefixOf = (name: string): string => name.slice(0, name.indexOf(':') + 1);

/** Gathers entries from a document's events. A start tag ends what it cannot be inside, so no lost tag costs a URL. */
class Entries {
  readonly done: SitemapEntry[] = [];
  #prefix: string | undefined;
  #depth = 0;
  #entry: { fields: Partial<SitemapEntry>; depth: number; prefix: string } | undefined;
  #field: { name: string; depth: number; isOwn: boolean; text: string } | undefined;

  open({ name: written, attributes }: XmlElement): void {
    const [name, prefix] = [bareName(written), prefixOf(written)];
    if (name === 'urlset' || name === 'sitemapindex') this.#prefix = prefix;
    const isOwn = prefix === '' || prefix === this.#prefix || prefix === this.#entry?.prefix;
    this.#depth++;
    if (this.#field && PLAIN_FIELDS.includes(this.#field.name)) this.#endField();
    if ((name === 'url' || name === 'sitemap') && (!this.#entry || (isOwn && !this.#field?.isOwn))) {
      this.#startEntry(this.#depth, prefix);
    } else if (!this.#field) {
      if (name === 'loc' && isOwn && (!this.#entry || this.#entry.fields.loc))
        this.#startEntry(this.#depth - 1, prefix);
      if (!this.#entry) return;
      const href = name === 'link' ? attributes.find(([attribute]) => attribute === 'href')?.[1] : undefined;
      if (href === undefined) this.#field = { name, depth: this.#depth, isOwn, text: '' };
      else if (this.#entry.fields.alternate) this.#entry.fields.alternate.push(href);
      else this.#entry.fields.alternate = [href];
    }
  }

  text(value: string): void {
    if (this.#field) this.#field.text += value;
  }

  close(): void {
    if (this.#field?.depth === this.#depth) this.#endField();
    if (this.#entry?.depth === this.#depth) this.#endEntry();
    this.#depth--;
  }

  #startEntry(depth: number, prefix: string): void {
    this.#endEntry();
    this.#entry = { fields: {}, depth, prefix };
  }

  #endField(): void {
    const field = this.#field;
    if (field && field.name !== 'alternate') this.#entry!.fields[field.name] ??= field.text.trim();
    this.#field = undefined;
  }

  #endEntry(): void {
    this.#endField();
    if (this.#entry?.fields.loc) this.done.push(this.#entry.fields as SitemapEntry);
    this.#entry = undefined;
  }
}

/** The entries of a `<urlset>` or a `<sitemapindex>`. Throws after the last whole one if the document is cut short. */
export function* xmlEntries(utf8: Buffer): Generator<SitemapEntry> {
  const isWhole = /<\/(?:[\w.-]+:)?(?:urlset|sitemapindex)\s*>/i.test(utf8.subarray(-1024).toString('latin1'));
  const scanner = new XmlScanner(utf8);
  const entries = new Entries();
  for (let event = scanner.next(); event; event = scanner.next()) {
    if (scanner.unclosed !== undefined && !isWhole) {
      throw new MarkupError(`ends inside <${scanner.unclosed}>, so it is cut short. All that came before was read.`);
    }
    if (event.type === 'open') entries.open(event.element);
    else if (event.type === 'close') entries.close();
    else if (event.type === 'text') entries.text(event.value);
    if (entries.done.length > 0) yield entries.done.pop()!;
  }
}
