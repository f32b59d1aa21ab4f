import {
  ApplicationFailure,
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
import { DIRECT_TIMEOUT_SECONDS, SILENT_FAILURE } from '../protocol/heartbeat.js';
import { attemptName } from '../protocol/job.js';
import {
  type CrawlActivities,
  type CrawlInput,
  type CrawlStatus,
  ENDED_SIGNAL,
  type Outcome,
  type Silence,
  START_SIGNAL,
  STATUS_QUERY,
  type StartNews,
  WORKERS_SIGNAL,
  type WorkersNews,
} from '../protocol/workflows.js';
import { platform } from './platform.js';

const CANCELLED: Outcome = { kind: 'stopped', reason: 'workflow_cancelled' };

/**
 * Runs the spider in the job's own process, the only worker on this attempt's task queue. Never rejects. It must be the
 * workflow's first activity, as the API reports on it by that number.
 */
async function runSpider(input: CrawlInput): Promise<Outcome | Silence> {
  const activities = proxyActivities<CrawlActivities>({
    taskQueue: attemptName(input.jobId, input.attempt),
    scheduleToStartTimeout: input.startDeadlineSeconds * 1000,
    startToCloseTimeout: '3650 days',
    heartbeatTimeout: (input.heartbeatTimeoutSeconds ?? DIRECT_TIMEOUT_SECONDS) * 1000,
    cancellationType: 'TRY_CANCEL',
    // A retry would wait on a queue whose process is dead. The job is queued again instead.
    retry: { maximumAttempts: 1 },
  });
  try {
    return await activities.runSpider(input);
  } catch (error) {
    if (isCancellation(error)) return CANCELLED;
    const { cause } = error as Error;
    if (cause instanceof ApplicationFailure && cause.type === SILENT_FAILURE) return 'heartbeat';
    if (!(cause instanceof TimeoutFailure)) return 'exit';
    return cause.timeoutType === 'SCHEDULE_TO_START' ? 'start_deadline' : 'heartbeat';
  }
}

async function awaitEnd(input: CrawlInput): Promise<Outcome | Silence> {
  let end: Outcome | Silence | undefined;
  let gone = false;
  setHandler(defineSignal(ENDED_SIGNAL), () => {
    gone = true;
  });
  void runSpider(input).then((result) => {
    end = result;
  });
  await condition(() => end !== undefined || gone);
  // A process reports before it exits, but word of both can arrive together.
  if (end === undefined) await condition(() => end !== undefined, '100 milliseconds');
  return end ?? 'exit';
}

/** One attempt of a job, from its admission to the job's next status. */
export async function crawl(input: CrawlInput): Promise<CrawlStatus> {
  const status: CrawlStatus = { ...input, step: 'starting' };
  setHandler(defineQuery<CrawlStatus>(STATUS_QUERY), () => status);
  setHandler(defineSignal<[StartNews]>(START_SIGNAL), ({ step, waitingFor }) => {
    if (status.step === 'starting') Object.assign(status, { step, waitingFor });
  });
  setHandler(defineSignal<[WorkersNews]>(WORKERS_SIGNAL), (news) => void Object.assign(status, news));
  const { settleAttempt, removeJob, wakeDispatcher } = platform();

  const end = await awaitEnd(input).catch((error: unknown) => {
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
