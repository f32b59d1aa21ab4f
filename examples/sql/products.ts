import { type Crawler, CrawlSpider, type Pipeline, type Response } from 'dragline';
import { sql } from 'drizzle-orm';
import { pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import { drizzle, type PostgresJsDatabase } from 'drizzle-orm/postgres-js';
import postgres from 'postgres';

const products = pgTable('products', {
  code: text().primaryKey(),
  name: text().notNull(),
  url: text().notNull(),
  seenAt: timestamp('seen_at', { withTimezone: true }).notNull().defaultNow(),
});
type Product = typeof products.$inferInsert;

/** Writes each item to Postgres. After a crash a pipeline may see an item again, so the write is an upsert. */
class SaveProducts implements Pipeline<Product> {
  readonly #client: postgres.Sql;
  readonly #db: PostgresJsDatabase;

  constructor({ settings }: Crawler) {
    const url = settings.get<string>('PRODUCTS_DATABASE_URL') ?? process.env.PRODUCTS_DATABASE_URL;
    if (!url) throw new Error('Set PRODUCTS_DATABASE_URL, as in postgres://user:password@localhost/shop.');
    this.#client = postgres(url, { max: 4, onnotice() {} });
    this.#db = drizzle(this.#client);
  }

  async openSpider(): Promise<void> {
    await this.#db.execute(sql`
      create table if not exists ${products} (
        code text primary key, name text not null, url text not null, seen_at timestamptz not null default now()
      )`);
  }

  async processItem(item: Product): Promise<void> {
    const set = { ...item, seenAt: sql`now()` };
    await this.#db.insert(products).values(item).onConflictDoUpdate({ target: products.code, set });
  }

  async closeSpider(): Promise<void> {
    await this.#client.end();
  }
}

/** `PRODUCTS_DATABASE_URL=postgres://localhost/shop dragline runspider examples/sql/products.ts` */
export class ProductsToSql extends CrawlSpider {
  name = 'products-to-sql';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/store/`];
  rules = [{ allow: '/category/' }, { allow: /\/ID\d+$/, callback: this.parseProduct }];
  customSettings = { ITEM_PIPELINES: [SaveProducts] };

  *parseProduct(response: Response) {
    yield {
      code: response.xpath('//tr[th = "Code"]/td/text()').get(),
      name: response.css('h1::text').get(),
      url: response.url,
    };
  }
}
