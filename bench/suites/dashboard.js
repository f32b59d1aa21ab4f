// Times every page of the dashboard on a real `dragline up` with a long history.
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import postgres from 'postgres';
import { SPIDERS, seedJobs, seedResults } from '../dashboard/seed.js';
import { median, printTable } from '../measure.js';
import { withPlatform } from '../platform.js';

export const summary = 'each page, with 100,000 jobs and a job of one million items';

const JOBS = 100_000;
const ROWS = 1_000_000;
const PROJECTS = 5;
const TARGET_MS = 200;
const LARGE_JOB = 'seed5';

function deployProjects(platform, site) {
  const folder = join(platform.folder, 'project');
  const spiders = Array.from(
    { length: SPIDERS },
    (_, n) => `export class S${n} extends Base { name = 'spider-${n}'; }`,
  );
  mkdirSync(join(folder, 'spiders'), { recursive: true });
  writeFileSync(
    join(folder, 'spiders/all.js'),
    `import { Spider } from 'dragline';
    class Base extends Spider {
      startUrls = ['${site}/1'];
      *parse(response) { yield { url: response.url }; yield response.follow(response.text); }
    }
    ${spiders.join('\n')}`,
  );
  for (let n = 0; n < PROJECTS; n++) platform.deploy(folder, `p${n}`);
}

/** Gives the id of a job that really runs meanwhile, at a page a second. */
async function populate(platform, site) {
  console.error(`Storing ${JOBS} jobs, and ${ROWS} each of items, requests and log lines`);
  deployProjects(platform, site);
  await platform.call('/api/projects/p0/schedules', { name: 'yearly', spider: 'spider-0', cron: '0 0 1 1 *' });
  const sql = postgres(platform.databaseUrl);
  try {
    await seedJobs(sql, JOBS);
    await seedResults(sql, LARGE_JOB, ROWS);
    await sql`vacuum analyze`;
  } finally {
    await sql.end();
  }
  const settings = { DOWNLOAD_DELAY: 1, ROBOTSTXT_OBEY: false };
  const { id } = await platform.call('/api/jobs', { project: 'p0', spider: 'spider-0', settings, timeLimit: 900 });
  await platform.jobWhen(id, ({ itemCount }) => itemCount > 2);
  return id;
}

function pagesOf(running) {
  const each = (prefix, rests) => rests.split(' ').map((rest) => prefix + rest);
  return [
    ...['/', '/jobs', '/jobs/new', '/dispatch', '/docs', '/projects', '/projects/p0', `/jobs/${running}`],
    ...each('/jobs?', 'project=p0 spider=spider-7 spider=none status=ERROR tag=rare tag=nightly cursor=500'),
    '/jobs?project=p0&status=STOPPED',
    `/jobs/${LARGE_JOB}`,
    ...each(`/jobs/${LARGE_JOB}/`, `items items?cursor=${ROWS - 50} requests requests?contains=/9 log log?contains=/9`),
    ...each('/projects/p0/', 'spiders/spider-0 versions schedules schedules/yearly variables members tokens'),
    ...each('/projects/p0/', 'webhooks usage activity settings'),
  ];
}

async function signIn(url, token) {
  const reply = await fetch(`${url}/sign-in`, {
    method: 'POST',
    body: new URLSearchParams({ token }),
    redirect: 'manual',
  });
  return reply.headers.get('set-cookie').split(';')[0];
}

async function timesOf(address, cookie, runs) {
  const times = [];
  while (times.length < runs) {
    const start = performance.now();
    const reply = await fetch(address, { headers: { cookie }, redirect: 'manual' });
    const html = await reply.text();
    times.push(performance.now() - start);
    if (reply.status !== 200) throw new Error(`${address} answered ${reply.status}: ${html}`);
  }
  return times;
}

async function report(title, url, paths, cookies, runs) {
  const rows = [];
  for (const path of paths) {
    const operator = await timesOf(url + path, cookies.operator, runs);
    const member = await timesOf(url + path, cookies.member, runs);
    const figures = [median(operator), median(member), Math.max(...operator, ...member)].map(Math.round);
    rows.push([path, ...figures, Math.max(figures[0], figures[1]) <= TARGET_MS ? 'met' : 'MISSED']);
  }
  printTable(title, [['page', 'operator, ms', 'member, ms', 'slowest request', `${TARGET_MS} ms`], ...rows]);
}

export async function run({ runs }) {
  const site = createServer((request, response) => response.end(String(Number(request.url.slice(1)) + 1)));
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const measureAll = async (platform) => {
    const { url } = platform;
    const running = await populate(platform, `http://127.0.0.1:${site.address().port}`);
    const { token } = await platform.call('/api/projects/p0/tokens', { name: 'member', role: 'admin' });
    const cookies = { operator: await signIn(url, platform.token), member: await signIn(url, token) };
    await report('Dashboard pages', url, pagesOf(running), cookies, runs);
    const searches = ['log?level=ERROR', 'log?contains=nowhere', 'requests?contains=nowhere'];
    const paths = searches.map((view) => `/jobs/${LARGE_JOB}/${view}`);
    await report('Searches that find little or nothing in a million rows', url, paths, cookies, runs);
  };
  await withPlatform(measureAll, { LOCAL_CLUSTER_CPU: '4', LOCAL_CLUSTER_MEMORY: '4Gi' }).finally(() => site.close());
}
