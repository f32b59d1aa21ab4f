import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { scrapyBundle } from '../python/projects.js';
import { attemptPids, crawlPids, crawlProcesses } from '../support/platform.js';
import { ENDED, until } from '../support/platform-client.js';
import { expectedIds, POISONS, PROJECT, startFlakySite } from './flaky-site.js';
import { PARTS, startRig } from './rig.js';

const given = process.env.DRAGLINE_CHAOS;
const isFull = given !== undefined;
const options = isFull ? JSON.parse(given) : { seed: 1, jobs: 3, faults: 7, pause: 2500, services: 40 };
const [seed, jobCount, faultCount] = [options.seed, options.jobs, options.faults].map(Number) as [
  number,
  number,
  number,
];
const PAGES = isFull ? 150 : 60;
const PATIENCE_MS = isFull ? 900_000 : 240_000;

/** A linear congruential generator: the seed fixes the faults and their order, though not what they hit in time. */
function seeded(start: number) {
  let state = Math.imul(start + 1, 0x9e3779b1);
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

const rotated = <T>(list: T[], luck: number) =>
  [...list, ...list].slice(Math.floor(luck * list.length)).slice(0, list.length);

function signal(pids: number[], name: NodeJS.Signals) {
  return pids.filter((pid) => {
    try {
      return process.kill(pid, name);
    } catch {
      return false;
    }
  }).length;
}

test(`nothing is lost, doubled or stuck under ${faultCount} faults of seed ${seed}`, {
  timeout: PATIENCE_MS + 120_000 + faultCount * options.pause * 6,
}, async () => {
  const random = seeded(seed);
  const pick = <T>(choices: readonly T[]) => choices[Math.floor(random() * choices.length)]!;
  const site = await startFlakySite(PAGES, seeded(seed + 1));
  const { api, proxy, pidsOf, temporal, folder, silence, makeReadOnly } = await startRig(8);
  await api.deploy('chaos', PROJECT);
  if (isFull) await api.deploy('scrapy', scrapyBundle('tree'));
  const ids: string[] = [];
  const feed = join(folder, 'shared.jsonl');
  async function addJob() {
    // Every third job has a page that sinks it, and all append to one feed.
    const index = ids.length;
    const poison = index % 3 === 1 ? POISONS[(seed + Math.floor(index / 3)) % POISONS.length] : null;
    const args = { root: `${site.url}/${index}`, last: PAGES - 1, poison, sites: index % 2 === 0 || null };
    const settings = { FEEDS: { [feed]: {} }, CALLBACK_TIMEOUT: 10, SPLIT_BY: args.sites ? 'site' : 'request' };
    const job = { project: 'chaos', spider: 'tree', tier: 'SMALL', workers: 1 + ((seed + index) % 4), args, settings };
    // In a full run, every fifth is the same spider in Python.
    const inPython = isFull &&
      index % 5 === 2 && { ...job, project: 'scrapy', workers: 1, args: { root: args.root }, settings: {} };
    const { status, body } = await api.call('POST', '/api/jobs', inPython || job, { 'idempotency-key': String(index) });
    if (status === 201) ids.push(body.id);
  }
  while (ids.length < jobCount) await addJob();
  onTestFinished(() => void signal(ids.flatMap(crawlPids), 'SIGKILL'));

  // Three deaths in a row without progress rightly end a job, so none is dealt a second before it has stored more.
  const progressAtLastDeath = new Map<string, number | undefined>();
  function strike(id: string, name: NodeJS.Signals, pids: number[]) {
    if (progressAtLastDeath.has(id) && progressAtLastDeath.get(id) === proxy.progressed.get(id)) return false;
    if (signal(pids, name) === 0) return false;
    progressAtLastDeath.set(id, proxy.progressed.get(id));
    return true;
  }
  /** One process of any job, or now and then all of one job's. */
  function strikeAny(name: NodeJS.Signals, luck: number) {
    return rotated(crawlProcesses(ids), luck).some(({ pid, jobId }) =>
      strike(jobId, name, (luck * 1000) % 1 < 0.15 ? crawlPids(jobId) : [pid]),
    );
  }
  /** Until the attempt has ended, and its job has either stored more or ended too. */
  function replaced(id: string, attempt: number) {
    let stored: number | undefined;
    const isReplaced = async () => {
      const job = await sleep(500).then(() => api.job(id).catch(() => undefined));
      if (job?.attempts[attempt - 1].endedAt) stored ??= proxy.progressed.get(id) ?? 0;
      return stored !== undefined && (ENDED.includes(job?.status) || proxy.progressed.get(id)! > stored);
    };
    return until(isReplaced, `attempt ${attempt} of ${id} is replaced`, PATIENCE_MS);
  }
  let rescales = 0;
  /** Gives the running jobs other numbers of workers, and keeps enough jobs coming for the faults that are left. */
  async function stir(luck: number) {
    const { jobs } = await api.get('/api/jobs?status=IN_QUEUE&status=WAITING&status=RUNNING');
    if (jobs.length < Math.min(jobCount, 6) && isFull) await addJob();
    const [job] = rotated<any>(jobs, luck).filter(({ status, project }) => status === 'RUNNING' && project === 'chaos');
    if (!job) return;
    await api.ok('PATCH', `/api/jobs/${job.id}`, { workers: 1 + ((job.workers + Math.floor(luck * 3000)) % 4) });
    rescales++;
  }
  const thaws: Promise<unknown>[] = [];
  const frozen = new Set<number>();
  function freeze(pids: number[], ms: number) {
    if (pids.some((pid) => frozen.has(pid))) return false;
    for (const pid of pids) frozen.add(pid);
    const thaw = () => {
      for (const pid of pids) frozen.delete(pid);
      signal(pids, 'SIGCONT');
    };
    thaws.push(sleep(ms).then(thaw));
    return signal(pids, 'SIGSTOP') > 0;
  }

  /** Each tells whether it found something to hit. A freeze of 25 s outlasts a heartbeat. */
  const faults: Record<string, (luck: number, ms: number) => boolean> = {
    'hold a commit': () => {
      if (proxy.isArmed()) return false;
      proxy.holdNext((id, attempt) => strike(id, 'SIGKILL', attemptPids(id, attempt)) && replaced(id, attempt));
      return true;
    },
    'kill a crawl': (luck) => strikeAny('SIGKILL', luck),
    'restart a crawl': (luck) => strikeAny('SIGTERM', luck),
    'freeze a crawl': (luck, ms) =>
      freeze(
        rotated(crawlProcesses(ids), luck)
          .slice(0, 1)
          .map(({ pid }) => pid),
        ms,
      ),
  };
  let isReadOnly = false;
  faults['silence the connections to postgres'] = () => {
    silence();
    return true;
  };
  faults['make postgres read-only'] = (_, ms) => {
    if (isReadOnly) return false;
    isReadOnly = true;
    const passes = (work: () => Promise<any>) =>
      until(
        () =>
          work().then(
            (result) => result ?? true,
            () => false,
          ),
        'postgres answers',
        PATIENCE_MS,
      );
    const spell = async () => {
      const restore = await passes(makeReadOnly);
      await sleep(ms);
      await passes(restore);
      isReadOnly = false;
    };
    thaws.push(spell());
    return true;
  };
  for (const part of PARTS) {
    faults[`kill ${part}`] = () => signal(pidsOf(part), 'SIGKILL') > 0;
    faults[`freeze ${part}`] = (_, ms) => freeze(pidsOf(part), ms);
    faults[`restart ${part}`] = () => signal(pidsOf(part).slice(0, 1), part === 'postgres' ? 'SIGINT' : 'SIGTERM') > 0;
  }

  // Every run begins with a held commit, kills each part, and spoils the connections to Postgres.
  const opening = [
    'hold a commit',
    'kill a crawl',
    ...PARTS.map((part) => `kill ${part}`),
    'make postgres read-only',
    'silence the connections to postgres',
  ];
  const [crawlFaults, serviceFaults] = [Object.keys(faults).slice(0, 4), Object.keys(faults).slice(4)];
  const dealt: Record<string, number> = {};
  let stirring: Promise<unknown> | undefined;
  await until(() => proxy.progressed.size > 0);
  // Only a fault that has hit something counts.
  for (let index = 0, total = 0; isFull ? total < faultCount : index < faultCount; index++) {
    const name = opening[index] ?? pick(random() * 100 < options.services ? serviceFaults : crawlFaults);
    const [luck, ms] = [random(), pick(isFull ? [1000, 1000, 3000, 3000, 8000, 25_000] : [1500])];
    const hasHit = faults[name]!(luck, ms);
    if (hasHit) [dealt[name], total] = [(dealt[name] ?? 0) + 1, total + 1];
    if (index % (isFull ? 8 : 3) === 2)
      stirring ??= stir(luck)
        .catch(() => {})
        .finally(() => (stirring = undefined));
    await sleep(options.pause * (0.4 + random() * 1.2) * (hasHit ? 1 : 0.3));
  }
  await stirring;
  site.isSlow = false;
  await Promise.all(thaws);

  const allEnded = async () => {
    const { jobs } = await api.get('/api/jobs?limit=1000').catch(() => ({ jobs: undefined }));
    return jobs?.every(({ status }: any) => ENDED.includes(status)) && jobs;
  };
  await until(allEnded, 'all jobs end', PATIENCE_MS);
  const lateAnswers = await Promise.all(proxy.lateAnswers);
  const crawls = (await until(allEnded)).filter(({ spider }: any) => spider === 'tree');
  const jobs = await Promise.all(crawls.map(({ id }: any) => api.job(id)));
  const total = Object.values(dealt).reduce((sum, count) => sum + count, 0);
  const attempts = jobs.reduce((sum, { attempt }) => sum + attempt, 0);
  if (isFull)
    console.log(
      JSON.stringify({
        seed,
        faults: total,
        jobs: ids.length,
        inPython: jobs.filter(({ project }) => project === 'scrapy').length,
        rescales,
        attempts,
        lateCommits: lateAnswers.length,
        dealt,
      }),
    );

  expect(jobs.filter(({ status }) => status !== 'COMPLETED').map(({ id, history }) => ({ id, history }))).toEqual([]);
  const fed = readFileSync(feed, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const { id, itemCount, args, project } of jobs) {
    const expected = expectedIds(PAGES).filter((item) => !args.poison || item !== args.last.toString());
    const failed = (await api.get(`/api/jobs/${id}/failures?format=json`)).map(({ url, error }) =>
      url === `${args.root}/${args.last}` ? 'its poison' : `${url}: ${error}`,
    );
    expect({ id, failed }).toEqual({ id, failed: args.poison ? ['its poison'] : [] });
    expect(fed.flatMap((item) => (item.root === args.root ? item.id : [])).sort(), `the feed of ${id}`).toEqual(
      project === 'chaos' ? expected : [],
    );
    const got = (await api.items(id)).map((item) => item.id).sort();
    const [doubled, present] = [got.filter((item, index) => item === got[index - 1]), new Set(got)];
    const lost = expected.filter((item) => !present.has(item));
    expect({ id, lost, doubled, itemCount }).toEqual({ id, lost: [], doubled: [], itemCount: expected.length });
  }
  expect(new Set(lateAnswers)).toEqual(new Set([401]));
  await until(() => ids.flatMap(crawlPids).length === 0, 'no process is left');
  const open = "WorkflowType = 'crawl' AND ExecutionStatus = 'Running'";
  await until(async () => !(await temporal('workflow', 'count', '--query', open)).count, 'no workflow is left');
});
