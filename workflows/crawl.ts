import {
  CancellationScope,
  condition,
  defineQuery,
  defineSignal,
  isCancellation,
  proxyActivities,
  setHandler,
  sleep,
  TimeoutFailure,
} from '@temporalio/workflow';
import { attemptName } from '../protocol/job.js';
import {
  type CrawlActivities,
  type CrawlInput,
  type CrawlStatus,
  ENDED_SIGNAL,
  type Outcome,
  type Silence,
  STATUS_QUERY,
} from '../protocol/workflows.js';
import { platform } from './platform.js';

const CANCELLED: Outcome = { kind: 'stopped', reason: 'workflow_cancelled' };

/** Runs the spider in the job's own process, the only worker on this attempt's task queue. Never rejects. */
async function runSpider(input: CrawlInput): Promise<Outcome | Silence> {
  const activities = proxyActivities<CrawlActivities>({
    taskQueue: attemptName(input.jobId, input.attempt),
    scheduleToStartTimeout: input.startDeadlineSeconds * 1000,
    startToCloseTimeout: '3650 days',
    heartbeatTimeout: '20 seconds',
    cancellationType: 'TRY_CANCEL',
    // A retry would wait on a queue whose process is dead. The job is queued again instead.
    retry: { maximumAttempts: 1 },
  });
  try {
    return await activities.runSpider(input);
  } catch (error) {
    if (isCancellation(error)) return CANCELLED;
    const { cause } = error as Error;
    if (!(cause instanceof TimeoutFailure)) return 'exit';
    return cause.timeoutType === 'SCHEDULE_TO_START' ? 'start_deadline' : 'heartbeat';
  }
}

/** Waits for the attempt to end. Until its process runs, which the start deadline bounds, it also watches the Job. */
async function awaitEnd(input: CrawlInput, status: CrawlStatus): Promise<Outcome | Silence> {
  let end: Outcome | Silence | undefined;
  let gone = false;
  setHandler(defineSignal(ENDED_SIGNAL), () => {
    gone = true;
  });
  void runSpider(input).then((result) => {
    end = result;
  });
  const isOver = (): boolean => end !== undefined || gone;

  for (let pauseMs = 2000; status.step === 'starting' && !(await condition(isOver, pauseMs)); ) {
    const { phase, waitingFor } = await platform().watchStart(input);
    Object.assign(status, { step: phase === 'running' ? 'crawling' : 'starting', waitingFor });
    gone ||= phase === 'gone';
    pauseMs = Math.min(pauseMs * 1.25, Math.max(15_000, input.startDeadlineSeconds * 10));
  }
  await condition(isOver);
  // A process reports before it exits, but word of both can arrive together.
  if (end === undefined) await condition(() => end !== undefined, '100 milliseconds');
  return end ?? 'exit';
}

/** One attempt of a job, from its admission to the job's next status. */
export async function crawl(input: CrawlInput): Promise<CrawlStatus> {
  const status: CrawlStatus = { ...input, step: 'starting' };
  setHandler(defineQuery<CrawlStatus>(STATUS_QUERY), () => status);
  const { settleAttempt, removeJob, wakeDispatcher } = platform();

  const end = await awaitEnd(input, status).catch((error: unknown) => {
    if (isCancellation(error)) return CANCELLED;
    throw error;
  });
  await CancellationScope.nonCancellable(async () => {
    status.step = 'settling';
    const { outcome, settlement } = await settleAttempt(input, end);
    Object.assign(status, { outcome, jobStatus: settlement?.status });
    await removeJob(input);
    await wakeDispatcher();
    if (settlement?.delaySeconds) {
      await sleep(settlement.delaySeconds * 1000);
      await wakeDispatcher();
    }
  });
  status.step = 'done';
  return status;
}
