// What many jobs at once cost the platform, from which docs/performance.md works out the limits of a thousand.
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { firstRelease, withParts } from '../fleet/parts.js';
import { choose, printTable, ROOT } from '../measure.js';
import { serveTree } from '../tree-site.js';

export const summary = "a polite job's cost beside the first release's, a hundred real jobs, and 500 simulated ones";
export const options = {
  targets: { type: 'string', default: 'cost,real,simulated', help: 'which of the three to run' },
  jobs: { type: 'string', default: '40', help: 'how many jobs share the cost' },
  real: { type: 'string', default: '100', help: 'how many real jobs run at once' },
  simulated: { type: 'string', default: '500', help: 'how many simulated jobs one API holds' },
  seconds: { type: 'string', help: 'how long each is measured (60, 300 and 60)' },
  delay: { type: 'string', default: '0.5', help: "seconds between a job's pages" },
};

const TREE_SPIDER = join(ROOT, 'bench/crawlers/tree-spider.ts');
/** A young job commits more often. */
const SETTLING_SECONDS = 30;
/** Jobs start in batches, since a burst of starts stalls Temporal's development server. */
const BATCH = 10;
const BATCH_MINUTES = 10;

const verdict = (isMet) => (isMet ? 'met' : 'missed');
const sum = (values) => values.reduce((total, value) => total + value, 0);

function positive(values, name, fallback) {
  const value = Number(values[name] ?? fallback);
  if (value > 0 && (name === 'delay' || Number.isInteger(value))) return value;
  throw new Error(`--${name} is ${values[name]}, and must be a ${name === 'delay' ? '' : 'whole '}number above 0.`);
}

/** CPU milliseconds by part, and for all of them together, divided by `share`. */
async function cpuMs(platform, share, work) {
  const before = platform.cpu();
  await work();
  const parts = Object.entries(platform.cpu()).map(([part, used]) => [part, ((used - before[part]) * 1000) / share]);
  return { ...Object.fromEntries(parts), together: sum(parts.map(([, ms]) => ms)) };
}

/** The newest jobs by id. To ask for each by itself would count as watching it, and have it commit every second. */
async function newest(platform, count) {
  const found = new Map();
  for (let cursor = ''; cursor !== null && found.size < count; ) {
    const { jobs, nextCursor } = await platform.call(`/api/jobs?limit=${Math.min(count - found.size, 500)}${cursor}`);
    for (const job of jobs) found.set(job.id, { ...job, at: performance.now() / 1000 });
    cursor = nextCursor && `&cursor=${nextCursor}`;
  }
  return found;
}

async function awaitBatch(platform, size, status) {
  for (const end = Date.now() + BATCH_MINUTES * 60_000; Date.now() < end; await sleep(500)) {
    const waiting = [...(await newest(platform, size)).values()].filter((job) => job.status !== status);
    if (waiting.length === 0) return;
    const ended = waiting.find(({ finishedAt }) => finishedAt);
    if (ended) throw new Error(`Job ${ended.id} is ${ended.status}: ${ended.error ?? ended.finishReason}`);
  }
  throw new Error(`A batch of jobs was not ${status} after ${BATCH_MINUTES} minutes. Try fewer jobs.`);
}

async function startJobs(platform, count, job, status) {
  const queue = () => platform.call('/api/jobs', { project: 'bench', tier: 'TINY', ...job });
  for (let started = 0; started < count; ) {
    const size = Math.min(BATCH, count - started);
    await Promise.all(Array.from({ length: size }, queue));
    await awaitBatch(platform, size, status);
    started += size;
    console.error(`${started} of ${count} jobs`);
  }
}

/** Starts endless polite jobs, and measures a window in which all run. `atEdge` is called as that begins and ends. */
async function hold(platform, job, { count, seconds, delay }, atEdge = () => {}) {
  await startJobs(platform, count, { ...job, settings: { DOWNLOAD_DELAY: delay } }, 'RUNNING');
  await sleep(SETTLING_SECONDS * 1000);
  const before = await newest(platform, count);
  await atEdge();
  const cpu = await cpuMs(platform, count * seconds, () => sleep(seconds * 1000));
  const atEnd = await atEdge();
  const after = [...(await newest(platform, count)).values()];
  const paces = after.map(({ id, itemCount, at }) => (itemCount - before.get(id).itemCount) / (at - before.get(id).at));
  const lost = [];
  for (const { id } of after.filter(({ attempt, status }) => attempt > 1 || status !== 'RUNNING')) {
    const { attempts } = await platform.call(`/api/jobs/${id}`);
    lost.push(...attempts.filter(({ endedAt }) => endedAt).map(({ reason }) => reason));
  }
  return { cpu, lost, atEnd, pace: sum(paces) / count, slowest: Math.min(...paces) };
}

const treeJob = (site, pages) => ({ spider: 'tree', args: { root: `${site.url}/${pages}` } });
const cpuRow = (label, cpu, digits = 2) => [label, ...Object.values(cpu).map((ms) => ms.toFixed(digits))];
const cpuHeading = (cpu) => ['CPU ms', ...Object.keys(cpu)];
const lostRow = ({ lost }) => [
  'attempts lost',
  lost.length > 0 ? `${lost.length} (${[...new Set(lost)].join(', ')})` : 0,
  `0: ${verdict(lost.length === 0)}`,
];
const paceRow = ({ pace, slowest }, { delay }) => [
  'pages a second of the mean job, and of the slowest',
  `${pace.toFixed(2)}, ${slowest.toFixed(2)}`,
  `about ${(1 / delay).toFixed(2)}`,
];

async function cost(values, site) {
  const size = { count: positive(values, 'jobs'), seconds: positive(values, 'seconds', 60), delay: values.delay };
  const measure = (bin) =>
    withParts({ bin }, async (platform) => {
      platform.deploy(TREE_SPIDER);
      const life = await cpuMs(platform, size.count, async () => {
        await startJobs(platform, size.count, treeJob(site, 1), 'COMPLETED');
        await sleep(3000);
      });
      const idleSeconds = Math.min(size.seconds, 20);
      const idle = await cpuMs(platform, idleSeconds, () => sleep(idleSeconds * 1000));
      const held = await hold(platform, treeJob(site, 1e6), size);
      if (held.lost.length > 0) throw new Error(`Attempts ended (${held.lost}), which spoils the cost. Lower --jobs.`);
      return { ...held, life, idle, net: held.cpu.together - idle.together / size.count };
    });
  const { commit, bin } = await firstRelease();
  const [old, today] = [await measure(bin), await measure()];
  const rows = (label, key, digits) => [
    cpuRow(`${label}, ${commit}`, old[key], digits),
    cpuRow(`${label}, today`, today[key], digits),
  ];
  printTable(`${size.count} polite jobs at once for ${size.seconds} s`, [
    cpuHeading(today.cpu),
    ...rows('a second of a job', 'cpu'),
    ...rows('a second with no job', 'idle'),
    ...rows("a job's start and end", 'life', 0),
  ]);
  const share = today.cpu.together / old.cpu.together;
  printTable('Target', [
    ['', 'figure', 'target'],
    [`a polite job's cost, as a share of ${commit}'s`, share.toFixed(2), `0.33: ${verdict(share <= 1 / 3)}`],
    ['the same, less what an idle platform takes', (today.net / old.net).toFixed(2), ''],
    [`pages a second of a job, under ${commit} and today`, `${old.pace.toFixed(2)}, ${today.pace.toFixed(2)}`, 'alike'],
  ]);
}

async function real(values, site) {
  const size = { count: positive(values, 'real'), seconds: positive(values, 'seconds', 300), delay: values.delay };
  const held = await withParts({}, (platform) => {
    platform.deploy(TREE_SPIDER);
    return hold(platform, treeJob(site, 1e6), size);
  });
  printTable(`${size.count} real jobs at TINY for ${size.seconds} s`, [
    cpuHeading(held.cpu),
    cpuRow('a second of a job', held.cpu),
  ]);
  printTable('Target', [['', 'figure', 'target'], lostRow(held), paceRow(held, size)]);
}

async function simulated(values, site) {
  const size = { count: positive(values, 'simulated'), seconds: positive(values, 'seconds', 60), delay: values.delay };
  const held = await withParts({ worker: [join(ROOT, 'bench/fleet/simulator.js')] }, async (platform) => {
    platform.deploy(TREE_SPIDER);
    async function takeCommits() {
      platform.worker.send('commits');
      return (await once(platform.worker, 'message'))[0].sort((a, b) => a - b);
    }
    return hold(platform, treeJob(site, 1e6), size, takeCommits);
  });
  const { atEnd: commits, cpu } = held;
  if (commits.length === 0) throw new Error('No commit fell into the window. Raise --seconds.');
  const percentile = (share) => commits[Math.ceil(commits.length * share) - 1];
  printTable(`${size.count} simulated jobs on one API for ${size.seconds} s; the worker's process also runs the jobs`, [
    cpuHeading(cpu),
    cpuRow('a second of a job', cpu),
  ]);
  const p99 = percentile(0.99);
  printTable(`Target, over ${commits.length} commits, from when each was due`, [
    ['', 'figure', 'target'],
    ['ms of the median commit', percentile(0.5).toFixed(0), ''],
    ['ms at the 99th percentile', p99.toFixed(0), `250: ${verdict(p99 < 250)}`],
    lostRow(held),
    paceRow(held, size),
  ]);
}

export async function run(values) {
  const targets = choose({ cost, real, simulated }, 'targets', values.targets);
  const delay = positive(values, 'delay');
  const site = await serveTree();
  try {
    for (const [, target] of targets) await target({ ...values, delay }, site);
  } finally {
    site.stop();
  }
}
