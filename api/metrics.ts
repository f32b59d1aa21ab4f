import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Db } from '../db/database.js';
import { listCycles, readMeasurement } from '../db/dispatching/cycles.js';
import { countJobs, oldestQueuedSeconds } from '../db/jobs/jobs.js';
import type { Commit } from '../protocol/commit.js';
import { FAILURE_CAUSES } from '../protocol/failures.js';
import { ENDED_STATUSES } from '../protocol/job.js';

const UNENDED = ['IN_QUEUE', 'WAITING', 'RUNNING'] as const;
/** Ended jobs may be millions, so they are counted no more often than this. */
const ENDED_COUNT_MS = 60_000;

export interface Metrics {
  timeCommit<T>(commit: Commit, store: () => Promise<T>): Promise<T>;
  /** In Prometheus's text format. It names no project, as /metrics needs no token. */
  render(): Promise<{ text: string; contentType: string }>;
}

/** Gauges come from the database, and are the same on every API. Counters are this process's own. */
export function createMetrics(db: Db): Metrics {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const spec = (name: string, help: string, ...labelNames: string[]) => ({
    name: `dragline_${name}`,
    help,
    labelNames,
    registers: [registry],
  });

  const jobs = new Gauge(spec('jobs', 'Jobs by status', 'status'));
  const depth = new Gauge(spec('queue_depth', 'Jobs in the queue'));
  const age = new Gauge(spec('queue_oldest_age_seconds', 'How long the oldest queued job has waited'));
  const cpu = new Gauge(spec('headroom_cpu_cores', 'CPU that requests may still take, at the last measurement'));
  const memory = new Gauge(
    spec('headroom_memory_bytes', 'Memory that requests may still take, at the last measurement'),
  );
  const nodes = new Gauge(spec('usable_nodes', 'Nodes that can take jobs, at the last measurement'));
  const cycleTime = new Gauge(spec('cycle_duration_seconds', 'How long the last finished dispatch cycle took'));
  const cycleEnd = new Gauge(spec('cycle_timestamp_seconds', 'When the last dispatch cycle finished'));
  const commits = new Counter(spec('commits_total', 'Commits that this API received, by result', 'result'));
  const pages = new Counter(spec('committed_pages_total', 'Pages in the commits that this API stored'));
  const items = new Counter(spec('committed_items_total', 'Items in the commits that this API stored'));
  const failed = new Counter(spec('failed_pages_total', 'Failed pages in the commits that this API stored', 'cause'));
  const commitTime = new Histogram(spec('commit_duration_seconds', 'How long storing a commit takes'));
  for (const result of ['stored', 'failed']) commits.inc({ result }, 0);
  for (const cause of FAILURE_CAUSES) failed.inc({ cause }, 0);

  let endedCountedAt = 0;

  return {
    async timeCommit(commit, store) {
      const stop = commitTime.startTimer();
      const stored = await store().catch((error: unknown) => {
        commits.inc({ result: 'failed' });
        throw error;
      });
      stop();
      commits.inc({ result: 'stored' });
      for (const { cause } of commit.failures ?? []) failed.inc({ cause });
      pages.inc(commit.done.length);
      items.inc(commit.parts.reduce((count, part) => count + part.items.length, commit.items.length));
      return stored;
    },

    async render() {
      const [counts, oldest, measured, cycles] = await Promise.all([
        countJobs(db, 'all', UNENDED),
        oldestQueuedSeconds(db),
        readMeasurement(db),
        listCycles(db, 10),
      ]);
      for (const status of UNENDED) jobs.set({ status }, counts[status]);
      if (Date.now() - endedCountedAt > ENDED_COUNT_MS) {
        endedCountedAt = Date.now();
        const ended = await countJobs(db, 'all', ENDED_STATUSES);
        for (const status of ENDED_STATUSES) jobs.set({ status }, ended[status]);
      }
      depth.set(counts.IN_QUEUE);
      age.set(oldest);
      cpu.set((measured?.headroom.free.cpuMillis ?? Number.NaN) / 1000);
      memory.set(measured?.headroom.free.memoryBytes ?? Number.NaN);
      nodes.set(measured?.headroom.nodes.length ?? Number.NaN);
      const last = cycles.find(({ finishedAt }) => finishedAt);
      if (last) {
        cycleTime.set((last.finishedAt!.getTime() - last.startedAt.getTime()) / 1000);
        cycleEnd.set(last.finishedAt!.getTime() / 1000);
      }
      return { text: await registry.metrics(), contentType: registry.contentType };
    },
  };
}
