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
/** A young job commits more often, and so does one that was just looked at. */
const SETTLING_SECONDS = 30;
/** Jobs start in batches, since a burst of starts stalls Temporal's development server. */
const BATCH = 10;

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

async function startJobs(platform, count, job, isStarted) {
  const ids = [];
  while (ids.length < count) {
    const queue = () => platform.call('/api/jobs', { project: 'bench', tier: 'TINY', ...job });
    for (const { id } of await Promise.all(Array.from({ length: Math.min(BATCH, count - ids.length) }, queue))) {
      await platform.jobWhen(id, isStarted, 1000);
      ids.push(id);
    }
    console.error(`${ids.length} of ${count} jobs`);
  }
  return ids;
}

/** Starts endless polite jobs, and measures a window in which all run. `opened` is called as that begins. */
async function hold(platform, job, { count, seconds, delay }, opened = () => {}) {
  const settings = { DOWNLOAD_DELAY: delay };
  const ids = await startJobs(platform, count, { ...job, settings }, ({ status }) => status === 'RUNNING');
  async function look() {
    const jobs = [];
    for (const id of ids) jobs.push({ ...(await platform.call(`/api/jobs/${id}`)), at: performance.now() / 1000 });
    return jobs;
  }
  const before = await look();
  await sleep(SETTLING_SECONDS * 1000);
  await opened();
  const cpu = await cpuMs(platform, count * seconds, () => sleep(seconds * 1000));
  const after = await look();
  const paces = after.map(
    ({ itemCount, at }, index) => (itemCount - before[index].itemCount) / (at - before[index].at),
  );
  const lost = after.flatMap(({ attempts }) => attempts.filter(({ endedAt }) => endedAt).map(({ reason }) => reason));
  return { cpu, lost, pace: sum(paces) / count, slowest: Math.min(...paces) };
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
        await startJobs(platform, size.count, treeJob(site, 1), ({ status }) => status === 'COMPLETED');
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

async function simulated(values) {
  const size = { count: positive(values, 'simulated'), seconds: positive(values, 'seconds', 60), delay: values.delay };
  const held = await withParts({ worker: [join(ROOT, 'bench/fleet/simulator.js')] }, async (platform) => {
    platform.deploy(join(ROOT, 'bench/fleet/spider.ts'));
    async function takeCommits() {
      platform.worker.send('commits');
      return (await once(platform.worker, 'message'))[0].sort((a, b) => a - b);
    }
    return { ...(await hold(platform, { spider: 'simulated' }, size, takeCommits)), commits: await takeCommits() };
  });
  const { commits, cpu } = held;
  if (commits.length === 0) throw new Error('No commit fell into the window. Raise --seconds.');
  const percentile = (share) => commits[Math.ceil(commits.length * share) - 1];
  printTable(`${size.count} simulated jobs on one API for ${size.seconds} s; the worker's process also runs the jobs`, [
    cpuHeading(cpu),
    cpuRow('a second of a job', cpu),
  ]);
  const p99 = percentile(0.99);
  printTable(`Target, over ${commits.length} commits as the jobs timed them`, [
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
