import type { temporal } from '@temporalio/proto';
import { type AttemptRef, attemptName } from '../protocol/job.js';
import { type Outcome, workflowIds } from '../protocol/workflows.js';
import type { Control } from './control.js';

/** The spider's run is the first activity of its workflow. */
const ACTIVITY_ID = '1';
/** Temporal answers a poll a little before its deadline, with no task if there is none. */
const POLL_MS = 25_000;

/**
 * Speaks to Temporal for one attempt's process. Every call is built from the attempt alone, so nothing that a job sends
 * can turn one towards another queue, workflow or activity. Errors are gRPC's own.
 */
export class CrawlActivity {
  readonly taskQueue: string;

  constructor(
    private readonly control: Control,
    private readonly ref: AttemptRef,
  ) {
    this.taskQueue = attemptName(ref.jobId, ref.attempt);
  }

  get #service() {
    return this.control.client.workflowService;
  }

  get #caller() {
    return { namespace: this.control.client.options.namespace, identity: this.taskQueue };
  }

  get #activity() {
    return { ...this.#caller, workflowId: workflowIds.crawl(this.ref), activityId: ACTIVITY_ID };
  }

  #payloads(value: unknown): temporal.api.common.v1.IPayloads {
    return { payloads: [this.control.client.options.loadedDataConverter.payloadConverter.toPayload(value)] };
  }

  poll(signal: AbortSignal): Promise<temporal.api.workflowservice.v1.IPollActivityTaskQueueResponse> {
    const poll = () => this.#service.pollActivityTaskQueue({ ...this.#caller, taskQueue: { name: this.taskQueue } });
    return this.control.call(() => this.control.client.withAbortSignal(signal, poll), POLL_MS);
  }

  heartbeat(progress: unknown): Promise<temporal.api.workflowservice.v1.IRecordActivityTaskHeartbeatByIdResponse> {
    const request = { ...this.#activity, details: this.#payloads(progress) };
    return this.control.call(() => this.#service.recordActivityTaskHeartbeatById(request));
  }

  async complete(outcome: Outcome): Promise<void> {
    const request = { ...this.#activity, result: this.#payloads(outcome) };
    await this.control.call(() => this.#service.respondActivityTaskCompletedById(request));
  }

  async fail(type: string, message: string): Promise<void> {
    const request = { ...this.#activity, failure: { message, applicationFailureInfo: { type, nonRetryable: true } } };
    await this.control.call(() => this.#service.respondActivityTaskFailedById(request));
  }

  async confirmCancellation(): Promise<void> {
    await this.control.call(() => this.#service.respondActivityTaskCanceledById(this.#activity));
  }
}
