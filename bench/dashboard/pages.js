// Times every page of the dashboard on a real `dragline up` with 100,000 jobs and a job of one million items.
// Run `npm run build` first. It exits with 1 when a page's median is over the target.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import postgres from 'postgres';
import { buildBundle } from '../../dist/cli/authoring/project/bundle.js';
import { SPIDERS, seedJobs, seedResults } from './seed.js';

const JOBS = 100_000;
const ROWS = 1_000_000;
const PROJECTS = 5;
const ROUNDS = 15;
const TARGET_MS = 200;
const TOKEN = 'the-admin-token-of-the-benchmark';

async function startUp(folder) {
  const own = Object.entries(process.env).filter(([name]) => !/^(DATABASE_URL|TEMPORAL_|DRAGLINE_CLUSTER)/.test(name));
  const room = { LOCAL_CLUSTER_CPU: '4', LOCAL_CLUSTER_MEMORY: '4Gi' };
  const env = { ...Object.fromEntries(own), ...room, XDG_CONFIG_HOME: folder, DRAGLINE_ADMIN_TOKEN: TOKEN };
  const bin = fileURLToPath(new URL('../../bin/dragline.js', import.meta.url));
  const child = spawn(process.execPath, [bin, 'up', '--port', '0'], { cwd: folder, env });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  while (!/^ {2}API .*\n/m.test(output)) {
    if (child.exitCode !== null) throw new Error(output);
    await sleep(200);
  }
  const stored = (name) => JSON.parse(readFileSync(join(folder, '.dragline', name), 'utf8'));
  const [{ postgresPassword: password }, { postgres: port }] = [stored('secrets.json'), stored('ports.json')];
  const sql = postgres({ host: '127.0.0.1', port, user: 'dragline', password, database: 'postgres' });
  const stop = () => sql.end().then(() => child.kill('SIGINT') && closed);
  return { url: /^ {2}API +(\S+)/m.exec(output)[1], sql, stop };
}

async function post(url, body) {
  const headers = { authorization: `Bearer ${TOKEN}` };
  const reply = await fetch(url, {
    method: 'POST',
    headers,
    body: ArrayBuffer.isView(body) ? body : JSON.stringify(body),
  });
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

/** Gives the id of a job that really runs meanwhile, at a page a second. */
async function populate({ url, sql }, folder, site) {
  const spiders = Array.from(
    { length: SPIDERS },
    (_, n) => `export class S${n} extends Base { name = 'spider-${n}'; }`,
  );
  mkdirSync(join(folder, 'project/spiders'), { recursive: true });
  writeFileSync(
    join(folder, 'project/spiders/all.js'),
    `import { Spider } from 'dragline';
    class Base extends Spider {
      startUrls = ['${site}/1'];
      *parse(response) { yield { url: response.url }; yield response.follow(response.text); }
    }
    ${spiders.join('\n')}`,
  );
  const { bytes } = await buildBundle(join(folder, 'project'));
  for (let n = 0; n < PROJECTS; n++) await post(`${url}/api/projects/p${n}/versions`, bytes);
  await post(`${url}/api/projects/p0/schedules`, { name: 'yearly', spider: 'spider-0', cron: '0 0 1 1 *' });
  await seedJobs(sql, JOBS);
  await seedResults(sql, 'seed5', ROWS);
  await sql`vacuum analyze`;
  const settings = { DOWNLOAD_DELAY: 1, ROBOTSTXT_OBEY: false };
  const { id } = await post(`${url}/api/jobs`, {
    project: 'p0',
    spider: 'spider-0',
    settings,
    priority: 1,
    timeLimit: 900,
  });
  for (let tries = 0; tries < 200; tries++, await sleep(500)) {
    if ((await sql`select from progress p, jobs j where j.id = ${id} and job = seq and item_count > 2`).length)
      return id;
  }
  throw new Error(`Job ${id} did not start`);
}

function pathsOf(running) {
  const filters = [
    'project=p0',
    'spider=spider-7',
    'spider=none',
    'status=ERROR',
    'tag=rare',
    'tag=nightly',
    'cursor=500',
  ];
  const large = [
    '',
    '/items',
    `/items?cursor=${ROWS - 50}`,
    '/requests',
    '/requests?contains=product/9',
    '/log',
    '/log?contains=product/9',
  ];
  const tabs =
    'spiders/spider-0 versions schedules schedules/yearly variables members tokens usage activity settings webhooks';
  return [
    ...['/', '/jobs', '/jobs/new', '/dispatch', '/docs', '/projects', '/projects/p0', `/jobs/${running}`],
    ...[...filters, 'project=p0&status=STOPPED'].map((filter) => `/jobs?${filter}`),
    ...large.map((view) => `/jobs/seed5${view}`),
    ...tabs.split(' ').map((tab) => `/projects/p0/${tab}`),
  ];
}

/** These find little or nothing, so they read the whole job. They are reported beside the target. */
const SEARCHES = ['log?level=ERROR', 'log?contains=nowhere', 'requests?contains=nowhere'].map(
  (view) => `/jobs/seed5/${view}`,
);

async function signIn(url, token) {
  const reply = await fetch(`${url}/sign-in`, {
    method: 'POST',
    body: new URLSearchParams({ token }),
    redirect: 'manual',
  });
  return reply.headers.get('set-cookie').split(';')[0];
}

async function measure(address, cookie, rounds) {
  const times = [];
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    const reply = await fetch(address, { headers: { cookie }, redirect: 'manual' });
    const html = await reply.text();
    times.push(performance.now() - start);
    if (reply.status !== 200) throw new Error(`${address} answered ${reply.status}: ${html}`);
  }
  times.sort((a, b) => a - b);
  return { median: Math.round(times[rounds >> 1]), worst: Math.round(times.at(-1)) };
}

const folder = mkdtempSync(join(tmpdir(), 'dragline-bench-'));
const site = createServer((request, response) => response.end(String(Number(request.url.slice(1)) + 1)));
await once(site.listen(0, '127.0.0.1'), 'listening');
const up = await startUp(folder);
try {
  console.error(`Storing ${JOBS} jobs, and ${ROWS} each of items, requests and log lines`);
  const running = await populate(up, folder, `http://127.0.0.1:${site.address().port}`);
  const { token } = await post(`${up.url}/api/projects/p0/tokens`, { name: 'member', role: 'admin' });
  const cookies = { operator: await signIn(up.url, TOKEN), member: await signIn(up.url, token) };
  const table = {};
  for (const path of [...pathsOf(running), ...SEARCHES]) {
    const isSearch = SEARCHES.includes(path);
    const row = {};
    for (const [who, cookie] of Object.entries(cookies)) {
      const { median, worst } = await measure(up.url + path, cookie, isSearch ? 3 : ROUNDS);
      Object.assign(row, { [`${who}, median ms`]: median, [`${who}, worst`]: worst });
      if (median > TARGET_MS && !isSearch) process.exitCode = 1;
    }
    table[path] = row;
  }
  console.table(table);
  console.log(
    `${process.exitCode ? 'A page is over' : 'Every page is within'} ${TARGET_MS} ms. The last ${SEARCHES.length} rows are searches of the whole job.`,
  );
} finally {
  await up.stop();
  site.close();
  site.closeAllConnections();
  rmSync(folder, { recursive: true, force: true });
}
