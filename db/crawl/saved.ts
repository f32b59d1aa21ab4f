/** The crawler's saved texts. Names and values are stored as JSON strings, since a plugin's may hold any text. */
import { eq, sql } from 'drizzle-orm';
import type { Commit } from '../../protocol/commit.js';
import type { Keyring } from '../access/keyring.js';
import type { Db } from '../database.js';
import { crawlState } from '../schema/crawl.js';
import { type Target, unnest } from './target.js';

export async function storeState({ tx, job, keyring }: Target, state: Commit['state']): Promise<void> {
  const entries = Object.entries(state);
  if (entries.length === 0) return;
  const given = unnest(
    entries,
    ['text', ([name]) => JSON.stringify(name)],
    ['text', ([, value]) => (value === null ? null : keyring.encrypt(JSON.stringify(value)))],
  );
  await tx.execute(
    sql`with given as (select * from ${given} as given (name, value)), removed as (
          delete from crawl_state where job = ${job.seq} and name in (select name from given where value is null)
        )
        insert into crawl_state (job, name, value) select ${job.seq}, name, value from given where value is not null
        on conflict (job, name) do update set value = excluded.value`,
  );
}

export async function readState(tx: Db, keyring: Keyring, job: number): Promise<Record<string, string>> {
  const entries = await tx.select().from(crawlState).where(eq(crawlState.job, job));
  const reveal = (value: string): string => JSON.parse(value.startsWith('"') ? value : keyring.decrypt(value));
  return Object.fromEntries(entries.map(({ name, value }) => [JSON.parse(name), reveal(value)]));
}
