// Fills a platform's database with the history of a busy installation, in SQL, as crawling it would take days.
export const SPIDERS = 200;

/** One job in fifty is queued at a tier that never fits, and one in thirty has failed. */
export async function seedJobs(sql, count) {
  await sql`
    with made as (
      insert into jobs (id, project_id, spider, version_id, version, args, settings, tags, tier, max_tier, priority,
                        created_by, status, attempt, finish_reason, error, created_at, started_at, finished_at)
      select 'seed' || n, v.project_id, 'spider-' || (n / 7 % ${SPIDERS}), v.id, v.name, '{"region":"eu"}', '{}',
             case when n = 7 then '{rare}' else '{nightly}' end::text[], tier, tier, 0, 'operator', status, ran::int,
             case when ran then 'finished' end, case when status = 'ERROR' then 'The site refused every request' end,
             at, case when ran then at end, case when ran then at + interval '90 s' end
      from generate_series(1, ${count}::int) n
      join (select *, row_number() over (order by id) - 1 as place, count(*) over () as total from versions) v
        on v.place = n % v.total,
      lateral (select n % 50 <> 49 as ran, now() - (${count}::int - n + 10) * interval '20 s' as at) a,
      lateral (select case when not ran then 'IN_QUEUE' when n % 30 = 1 then 'ERROR' else 'COMPLETED' end as status,
                      case when ran then 'SMALL' else 'XHUGE' end as tier) b
      order by n returning *
    ), counted as (
      insert into progress (job, item_count, stats, fields)
      select seq, attempt * (900 + seq % 100),
             (select json_object_agg('downloader/response_status_count/' || code, code) from generate_series(200, 229) code),
             '[["name",900],["price",850],["url",900]]' from made
    ), tried as (
      insert into attempts (job, attempt, tier, outcome, items, peak_memory, started_at, last_seen_at, ended_at)
      select seq, 1, tier, 'finished', 900, 9e7, started_at, finished_at, finished_at from made where attempt = 1
    )
    insert into history (job, status, attempt, reason, at)
    select seq, step, attempt, 'created', created_at from made, unnest(array['IN_QUEUE', status]) step`;
}

/** Gives a job that many items, requests and log lines, and a day of samples. */
export async function seedResults(sql, id, count) {
  const [{ seq }] = await sql`
    update jobs set started_at = finished_at - interval '1 day' where id = ${id} returning seq`;
  const rows = () => sql`from generate_series(1, ${count}::int) n`;
  const url = () => sql`'https://shop.example/product/' || n`;
  await sql`
    insert into items (job, n, data)
    select ${seq}, n, json_build_object('name', 'Product ' || n, 'price', n % 500, 'url', ${url()},
                                        'description', repeat('Made to last. ', 15))::text ${rows()}`;
  await sql`
    insert into fetches (job, n, time, status, bytes, duration_ms, method, url)
    select ${seq}, n, now(), 200, 14000, 80, 'GET', ${url()} ${rows()}`;
  await sql`
    insert into logs (job, n, time, attempt, level, logger, message)
    select ${seq}, n, now(), 1, case when n % 1000 = 0 then 'ERROR' else 'INFO' end, 'spider', 'Read ' || ${url()}
    ${rows()}`;
  await sql`
    insert into samples (job, at, pages, items, memory, memory_limit)
    select seq, started_at + n * interval '86 s', n * 1000, n * 1000, 9e7, 4e8
    from jobs, generate_series(1, 1000) n where seq = ${seq}`;
  await sql`
    update progress set item_count = ${count}, last_item = ${count}, last_fetch = ${count}, last_log = ${count}
    where job = ${seq}`;
}
