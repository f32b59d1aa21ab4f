/** A crew's frontier in Postgres. All of this runs under the job's lock. */
import { type SQL, sql } from 'drizzle-orm';
import type { StoredRequest } from '../../protocol/commit.js';
import { type Lanes, NOBODY, type Portion } from '../../sharing/hand-out.js';
import { siteOf } from '../../sharing/sites.js';
import { unnest } from '../crawl/target.js';
import { array, type Db, rows, storable } from '../database.js';

const REQUEST = sql`f.id::float8 as id, f.host, f.priority, f.rank, f.data`;

export class StoredLanes implements Lanes {
  constructor(
    private readonly tx: Db,
    private readonly job: number,
  ) {}

  /** Says that these hosts have requests waiting. A new host goes to the worker that has its site. */
  async fill(hosts: readonly string[]): Promise<void> {
    if (hosts.length === 0) return;
    const given = unnest([...new Set(hosts.map(storable))], ['text', (host) => host], ['text', siteOf]);
    await this.tx.execute(
      sql`insert into lanes as l (job, host, site, holder, moved)
          select ${this.job}, given.host, given.site, coalesce(kin.holder, 0), coalesce(kin.moved, false)
          from ${given} as given (host, site)
          left join lateral (select holder, moved from lanes where job = ${this.job} and site = given.site limit 1) kin on true
          on conflict (job, host) do update set waiting = true where not l.waiting`,
    );
  }

  async hosts(holder: number, skip: string[], limit: number): Promise<string[]> {
    const isDrained = sql`site <> all(array(
      select distinct (select site from lanes own where own.job = f.job and own.host = f.host)
      from frontier f where f.job = ${this.job} and f.holder > 0 and f.holder <> ${holder}))`;
    const where = sql`host <> all(${array(skip.map(storable), 'text')}) and (holder = 0 or not moved or ${isDrained})`;
    return this.#waiting(sql`host`, holder, where, limit);
  }

  async sites(holder: number, limit: number): Promise<string[]> {
    return [...new Set(await this.#waiting(sql`site`, holder, sql`true`, limit))];
  }

  async give(sites: string[], holder: number): Promise<void> {
    await this.tx.execute(
      sql`update lanes set holder = ${holder}, moved = moved or holder <> 0
          where job = ${this.job} and site = any(${array(sites, 'text')})`,
    );
  }

  async take(seat: number, hosts: string[], each: number): Promise<Portion> {
    const requests = await rows<StoredRequest>(
      this.tx,
      sql`update frontier f set holder = ${seat} where f.ctid = any(array(
            select first.ctid from unnest(${array(hosts, 'text')}) as given (host), lateral (
              select ctid from frontier where job = ${this.job} and host = given.host and holder = 0
              order by priority desc, rank, id limit ${each}
            ) first
          )) returning ${REQUEST}`,
    );
    const counts = new Map<string, number>();
    for (const { host } of requests) counts.set(host, (counts.get(host) ?? 0) + 1);
    const full = hosts.filter((host) => counts.get(host) === each);
    await this.tx.execute(
      sql`update lanes set waiting = host = any(${array(full, 'text')}), moved = false, served_at = clock_timestamp()
          where job = ${this.job} and host = any(${array(hosts, 'text')})`,
    );
    return { requests: [...requests], more: full.length > 0 };
  }

  /** What a worker has in hand, or those of these ids. */
  held(seat: number, ids?: number[]): Promise<StoredRequest[]> {
    const among = ids ? sql`and id = any(${array(ids, 'bigint')})` : sql``;
    return rows(
      this.tx,
      sql`select ${REQUEST} from frontier f where job = ${this.job} and holder = ${seat} and holder > 0 ${among}`,
    );
  }

  /** Frees the requests and the sites of one worker, or of all. */
  async release(seat?: number): Promise<void> {
    const theirs = sql`job = ${this.job} and holder > 0 ${seat === undefined ? sql`` : sql`and holder = ${seat}`}`;
    const freed = await rows<{ host: string }>(
      this.tx,
      sql`update frontier set holder = 0 where ${theirs} returning host`,
    );
    await this.tx.execute(sql`update lanes set holder = ${NOBODY} where ${theirs}`);
    await this.fill(freed.map(({ host }) => host));
  }

  async #waiting(column: SQL, holder: number, where: SQL, limit: number): Promise<string[]> {
    const found = await rows<{ name: string }>(
      this.tx,
      sql`select ${column} as name from lanes l where job = ${this.job} and holder = ${holder} and waiting and ${where}
          order by served_at limit ${limit}`,
    );
    return found.map(({ name }) => name);
  }
}
