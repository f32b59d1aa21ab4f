import { setTimeout as sleep } from 'node:timers/promises';
import { activityInfo, CompleteAsyncError } from '@temporalio/activity';
import { defaultPayloadConverter } from '@temporalio/common';
import { type NativeConnection, Worker } from '@temporalio/worker';
import { type CrawlDependencies, runSpider } from '../activities/job/crawl.js';
import { HEARTBEAT_MS } from '../protocol/heartbeat.js';
import { EXIT_PLATFORM_UNREACHABLE, EXIT_TERMINATED } from '../protocol/job.js';
import type { TemporalTarget } from '../protocol/temporal-target.js';
import type { CrawlActivities, Outcome } from '../protocol/workflows.js';
import { connect } from './crawl-connection.js';
import { installRuntime } from './temporal-runtime.js';

/** How long the process waits for Temporal: to hand it its activity, and to take its result. */
const PATIENCE_MS = 90_000;
const LAST_TRY_MS = 3000;

/** gRPC's INVALID_ARGUMENT, NOT_FOUND, PERMISSION_DENIED and UNAUTHENTICATED, which no further try would change. */
const FINAL_CODES: unknown[] = [3, 5, 7, 16];

/** The SDK would try for ten seconds, and an attempt whose result is lost counts as crashed. */
async function report(connection: NativeConnection, namespace: string, outcome: Outcome): Promise<void> {
  const result = { payloads: [defaultPayloadConverter.toPayload(outcome)] };
  const request = { namespace, taskToken: activityInfo().taskToken, result };
  for (; ; await sleep(1000)) {
    try {
      await connection.workflowService.respondActivityTaskCompleted(request);
      return;
    } catch (error) {
      if (FINAL_CODES.includes((error as { code?: unknown }).code)) return;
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
  { taskQueue, token }: { taskQueue: string; token: string },
  deps: CrawlDependencies,
): Promise<number> {
  const waiting = giveUpIn(PATIENCE_MS, 'hand over the crawl');
  const leave = (): never => process.exit(EXIT_TERMINATED);
  deps.terminated.addEventListener('abort', leave);
  installRuntime({ warn: () => {}, error: (message) => console.error(message) });

  const connection = await connect(target, deps.link, token);
  let outcome: Outcome | undefined;
  const activities: CrawlActivities = {
    async runSpider() {
      clearTimeout(waiting);
      deps.terminated.removeEventListener('abort', leave);
      try {
        outcome = await runSpider(deps);
      } finally {
        // A job that has waited for the API in vain does not wait again. Its exit code says the same.
        giveUpIn(outcome?.reason === 'platform_unreachable' ? LAST_TRY_MS : PATIENCE_MS, 'take the result');
        worker.shutdown();
      }
      await report(connection, namespace, outcome);
      throw new CompleteAsyncError();
    },
  };
  const worker = await Worker.create({
    connection,
    namespace,
    taskQueue,
    activities,
    maxConcurrentActivityTaskExecutions: 1,
    maxConcurrentActivityTaskPolls: 1,
    maxHeartbeatThrottleInterval: HEARTBEAT_MS,
    shutdownGraceTime: PATIENCE_MS,
  });
  await worker.run();
  if (deps.terminated.aborted) return EXIT_TERMINATED;
  return outcome?.kind === 'interrupted' ? EXIT_PLATFORM_UNREACHABLE : 0;
}
