/** An object of JSON-LD or microdata, such as `{ '@type': 'Product', name: 'Kettle' }`. */
// biome-ignore lint/suspicious/noExplicitAny: as `JSON.parse` does, it leaves the types to the caller.
export type Thing = Record<string, any>;

export interface StructuredData {
  /** A flat list, with each `@graph` unwrapped. */
  jsonLd: Thing[];
  /** In the shape of JSON-LD. A property that occurs several times is a list. */
  microdata: Thing[];
  /** By property, such as `og:title`. One that has several values is a list. */
  openGraph: Record<string, string | string[]>;
}

/** A page without its menus, banners and footers. What the page does not state is null. */
export interface MainContent {
  title: string | null;
  author: string | null;
  /** ISO 8601: a date, with its time and offset if the page gives them. */
  published: string | null;
  /** A tag such as `en` or `pt-BR`. */
  language: string | null;
  text: string;
  markdown: string;
}

export interface JsOptions {
  /** Starts the search after the first occurrence of this, such as a variable's name. */
  after?: string | RegExp;
}

export interface DateOptions {
  /** In `strptime`'s codes, as `%d/%m/%Y`, or Unicode's, as `dd/MM/yyyy`. Of several, the first that fits is used. */
  format?: string | readonly string[];
  /** The language of the months' names, and the order of day and month: `de`, `en-GB`. */
  locale?: string;
  /** For a text that names no zone or offset: `Europe/Paris`. Defaults to UTC. */
  timeZone?: string;
  /** What `yesterday` and `3 hours ago` count from. */
  now?: Date;
}

export interface PriceOptions {
  /** Says which mark is the decimal one, and which currency `$` or `kr` is: `de`, `en-CA`. */
  locale?: string;
  /** Wins over the locale's. */
  decimal?: '.' | ',';
  /** The code for a text that names no currency, or only by a sign that several share. */
  currency?: string;
}

export interface Price {
  amount: number;
  /** A code such as `EUR`, or the sign as written where several currencies share it. Null if there is none. */
  currency: string | null;
}
