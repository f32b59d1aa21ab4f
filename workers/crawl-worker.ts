import { setTimeout as sleep } from 'node:timers/promises';
import { NativeConnection, Worker } from '@temporalio/worker';
import { type CrawlDependencies, runSpider } from '../activities/job/crawl.js';
import { EXIT_PLATFORM_UNREACHABLE, EXIT_TERMINATED } from '../protocol/job.js';
import { describeError } from '../protocol/log.js';
import type { TemporalTarget } from '../protocol/temporal-target.js';
import type { CrawlActivities, Outcome } from '../protocol/workflows.js';
import { installRuntime } from './temporal-runtime.js';

/** How long the process waits for Temporal: to hand it its activity, and to take its result. */
const PATIENCE_MS = 90_000;

async function connect(target: Omit<TemporalTarget, 'namespace'>): Promise<NativeConnection> {
  for (let tries = 0; ; tries++) {
    try {
      return await NativeConnection.connect(target);
    } catch (error) {
      if (tries === 0) console.error(`Temporal at ${target.address} cannot be reached: ${describeError(error)}`);
      await sleep(1000);
    }
  }
}

function giveUpIn(ms: number, what: string): NodeJS.Timeout {
  return setTimeout(() => {
    console.error(`Temporal did not ${what} within ${ms / 1000} s`);
    process.exit(EXIT_PLATFORM_UNREACHABLE);
  }, ms);
}

/** Works on one attempt's own task queue, for its one activity. Gives the process's exit code. */
export async function runCrawlWorker(
  { namespace, ...target }: TemporalTarget,
  taskQueue: string,
  deps: CrawlDependencies,
): Promise<number> {
  const waiting = giveUpIn(PATIENCE_MS, 'hand over the crawl');
  const leave = (): never => process.exit(EXIT_TERMINATED);
  deps.terminated.addEventListener('abort', leave);
  installRuntime({ warn: () => {}, error: (message) => console.error(message) });

  let outcome: Outcome | undefined;
  const activities: CrawlActivities = {
    async runSpider() {
      clearTimeout(waiting);
      deps.terminated.removeEventListener('abort', leave);
      try {
        outcome = await runSpider(deps);
        return outcome;
      } finally {
        giveUpIn(PATIENCE_MS, 'take the result');
        worker.shutdown();
      }
    },
  };
  const worker = await Worker.create({
    connection: await connect(target),
    namespace,
    taskQueue,
    activities,
    maxConcurrentActivityTaskExecutions: 1,
    maxConcurrentActivityTaskPolls: 1,
    maxHeartbeatThrottleInterval: '4 seconds',
    shutdownGraceTime: PATIENCE_MS,
  });
  await worker.run();
  if (deps.terminated.aborted) return EXIT_TERMINATED;
  return outcome?.kind === 'interrupted' ? EXIT_PLATFORM_UNREACHABLE : 0;
}
