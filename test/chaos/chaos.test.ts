import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { crawlPids } from '../support/platform.js';
import { ENDED, until } from '../support/platform-client.js';
import { expectedIds, POISONS, PROJECT, startFlakySite } from './flaky-site.js';
import { PARTS, startRig } from './rig.js';

const given = process.env.DRAGLINE_CHAOS;
const isFull = given !== undefined;
const options = isFull ? JSON.parse(given) : { seed: 1, jobs: 3, faults: 7 };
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
  timeout: PATIENCE_MS + 120_000,
}, async () => {
  const random = seeded(seed);
  const pick = <T>(choices: readonly T[]) => choices[Math.floor(random() * choices.length)]!;
  const site = await startFlakySite(PAGES, seeded(seed + 1));
  const { api, proxy, pidsOf, temporal, folder, silence, makeReadOnly } = await startRig(8);
  await api.deploy('chaos', PROJECT);
  const ids: string[] = [];
  const feed = join(folder, 'shared.jsonl');
  for (let index = 0; index < jobCount; index++) {
    // Every third job has a page that sinks it, and all append to one feed.
    const poison = index % 3 === 1 ? POISONS[(seed + Math.floor(index / 3)) % POISONS.length] : null;
    const args = { root: `${site.url}/${index}`, last: PAGES - 1, poison };
    const settings = { FEEDS: { [feed]: {} }, CALLBACK_TIMEOUT: 10 };
    ids.push(await api.queue({ project: 'chaos', spider: 'tree', tier: 'SMALL', args, settings }));
  }
  onTestFinished(() => void signal(ids.flatMap(crawlPids), 'SIGKILL'));

  // Three deaths in a row without progress rightly end a job, so none is dealt a second before it has stored more.
  const progressAtLastDeath = new Map<string, number | undefined>();
  function strike(id: string, name: NodeJS.Signals) {
    if (progressAtLastDeath.has(id) && progressAtLastDeath.get(id) === proxy.progressed.get(id)) return false;
    if (signal(crawlPids(id), name) === 0) return false;
    progressAtLastDeath.set(id, proxy.progressed.get(id));
    return true;
  }
  function strikeAny(name: NodeJS.Signals, first: number) {
    return [...ids.slice(first), ...ids.slice(0, first)].some((id) => strike(id, name));
  }
  const thaws: Promise<unknown>[] = [];
  function freeze(pids: number[], ms: number) {
    thaws.push(sleep(ms).then(() => signal(pids, 'SIGCONT')));
    return signal(pids, 'SIGSTOP') > 0;
  }

  /** Each tells whether it found something to hit. A freeze of 25 s outlasts a heartbeat. */
  const faults: Record<string, (first: number, ms: number) => boolean> = {
    'hold a commit': () => {
      if (proxy.isArmed()) return false;
      proxy.holdNext((id) => strike(id, 'SIGKILL'));
      return true;
    },
    'kill a crawl': (first) => strikeAny('SIGKILL', first),
    'restart a crawl': (first) => strikeAny('SIGTERM', first),
    'freeze a crawl': (first, ms) => freeze([...ids.slice(first), ...ids].flatMap(crawlPids).slice(0, 1), ms),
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
  const crawlFaults = Object.keys(faults).slice(0, 4);
  const dealt: Record<string, number> = {};
  await until(() => proxy.progressed.size > 0);
  for (let index = 0; index < faultCount; index++) {
    const name = opening[index] ?? pick(random() < 0.4 ? crawlFaults : Object.keys(faults));
    const [first, ms, pause] = [
      Math.floor(random() * jobCount),
      pick(isFull ? [1000, 3000, 8000, 25_000] : [1500]),
      1000 + random() * 3000,
    ];
    if (faults[name]!(first, ms)) dealt[name] = (dealt[name] ?? 0) + 1;
    await sleep(pause);
  }
  site.isSlow = false;
  await Promise.all(thaws);

  const allEnded = async () => {
    const { jobs } = await api.get('/api/jobs?limit=1000').catch(() => ({ jobs: undefined }));
    return jobs?.every(({ status }: any) => ENDED.includes(status)) && jobs;
  };
  await until(allEnded, 'all jobs end', PATIENCE_MS);
  const lateAnswers = await Promise.all(proxy.lateAnswers);
  const jobs = await Promise.all(ids.map(api.job));
  const total = Object.values(dealt).reduce((sum, count) => sum + count, 0);
  const attempts = jobs.reduce((sum, { attempt }) => sum + attempt, 0);
  if (isFull) console.log(JSON.stringify({ seed, faults: total, attempts, lateCommits: lateAnswers.length, dealt }));

  expect(jobs.filter(({ status }) => status !== 'COMPLETED').map(({ id, history }) => ({ id, history }))).toEqual([]);
  const fed = readFileSync(feed, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const { id, itemCount, args } of jobs) {
    const expected = expectedIds(PAGES).filter((item) => !args.poison || item !== args.last.toString());
    const failed = (await api.get(`/api/jobs/${id}/failures?format=json`)).map(({ url, error }) =>
      url === `${args.root}/${args.last}` ? 'its poison' : `${url}: ${error}`,
    );
    expect({ id, failed }).toEqual({ id, failed: args.poison ? ['its poison'] : [] });
    expect(fed.flatMap((item) => (item.root === args.root ? item.id : [])).sort(), `the feed of ${id}`).toEqual(
      expected,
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
