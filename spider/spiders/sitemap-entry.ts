/** A `<url>` or a `<sitemap>`: the text of each child element, by its local name. */
export interface SitemapEntry {
  loc: string;
  lastmod?: string;
  changefreq?: string;
  priority?: string;
  /** The `href` of each `<xhtml:link>`. */
  alternate?: string[];
  [name: string]: string | string[] | undefined;
}

export const bareName = (name: string): string => name.slice(name.indexOf(':') + 1).toLowerCase();
