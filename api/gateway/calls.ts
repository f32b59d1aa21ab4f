/** The calls of Temporal's service that a job may make. Nothing of a request is passed on as it came. */
import { status } from '@grpc/grpc-js';
import { z } from '@hono/zod-openapi';
import { defaultPayloadConverter } from '@temporalio/common';
import proto, { type temporal } from '@temporalio/proto';
import type { Control } from '../../control/control.js';
import { CrawlActivity } from '../../control/crawl-activity.js';
import type { Db } from '../../db/database.js';
import { attemptHasEnded, liveJob } from '../../db/jobs/locks.js';
import { Refusal } from '../../db/refusal.js';
import type { GatewayMethod } from '../../protocol/gateway.js';
import { RELAY_MS, RELAYED_TIMEOUT_SECONDS } from '../../protocol/heartbeat.js';
import type { AttemptRef } from '../../protocol/job.js';
import { describeError, type Log } from '../../protocol/log.js';
import type { Outcome } from '../../protocol/workflows.js';
import { parseInput } from '../input.js';
import type { NewsDesk } from '../news-desk.js';

export type Reply = { code: status.OK; message: Uint8Array } | { code: Exclude<status, status.OK>; details: string };

const messages = proto.temporal.api.workflowservice.v1;
const EMPTY = new Uint8Array();
/** The shortest time between two heartbeats that reach Temporal, for an activity that cannot wait for RELAY_MS. */
const EAGER_RELAY_MS = 3000;

const CODES = {
  invalid: status.INVALID_ARGUMENT,
  unauthenticated: status.UNAUTHENTICATED,
  forbidden: status.PERMISSION_DENIED,
  missing: status.NOT_FOUND,
  conflict: status.FAILED_PRECONDITION,
  unavailable: status.UNAVAILABLE,
} as const;
/** Temporal's verdicts on the activity. Any other error is the platform's, and the job should try again. */
const FINAL = [status.NOT_FOUND, status.INVALID_ARGUMENT] as const;

const Progress = z.object({ pages: z.number(), items: z.number(), queued: z.number(), memoryBytes: z.number() });
/** Loose, as an image may hold another release than the API. */
const Result = z.looseObject({ kind: z.string(), reason: z.string() });

function decode<T>(type: { decode(bytes: Uint8Array): T }, bytes: Uint8Array): T {
  try {
    return type.decode(bytes);
  } catch {
    throw new Refusal('invalid', 'The request is no message of this method.');
  }
}

function firstValue(payloads: temporal.api.common.v1.IPayloads | null | undefined): unknown {
  try {
    return defaultPayloadConverter.fromPayload(payloads!.payloads![0]!);
  } catch {
    return undefined;
  }
}

interface Call {
  ref: AttemptRef;
  activity: CrawlActivity;
  bytes: Uint8Array;
  signal: AbortSignal;
}

export class Calls {
  /** By task queue, the oldest first: when a heartbeat was last passed on, and what Temporal said to it. */
  readonly #relayed = new Map<string, { at: number; reply: Promise<Uint8Array> }>();

  constructor(
    private readonly options: { db: Db; desk: NewsDesk; control: Control; log: Log },
    private readonly hear: (ref: AttemptRef) => void,
    private readonly closing: AbortSignal,
  ) {}

  /** `ref` is the attempt whose token the caller holds, if any. Never rejects. */
  async answer(
    method: GatewayMethod,
    ref: AttemptRef | undefined,
    bytes: Uint8Array,
    signal: AbortSignal,
  ): Promise<Reply> {
    const { control, log } = this.options;
    try {
      if (!ref) throw new Refusal('unauthenticated', "Send an attempt's token, as `authorization: Bearer TOKEN`.");
      // Before anything that can be slow or fail, which would be no fault of the job's.
      if (method === 'RecordActivityTaskHeartbeat') this.hear(ref);
      await this.#requireLive(method, ref);
      const call = { ref, activity: new CrawlActivity(control, ref), bytes, signal };
      return { code: status.OK, message: await this.#handle(method, call) };
    } catch (error) {
      if (error instanceof Refusal) return { code: CODES[error.kind], details: error.message };
      const final = FINAL.find((code) => code === (error as { code?: unknown }).code);
      if (final) return { code: final, details: describeError(error) };
      if (!signal.aborted) log.debug(`A job's call ${method} failed: ${describeError(error)}`);
      return { code: status.UNAVAILABLE, details: 'The API cannot reach Temporal or its database. Try again.' };
    }
  }

  /** Heartbeats are many and in no hurry, so Postgres is asked about them all at once. */
  async #requireLive(method: GatewayMethod, ref: AttemptRef): Promise<void> {
    const { db, desk } = this.options;
    const isLive = await (method === 'RecordActivityTaskHeartbeat' ? desk.next(ref) : liveJob(db, ref));
    if (!isLive) throw attemptHasEnded(ref);
  }

  async #handle(method: GatewayMethod, call: Call): Promise<Uint8Array> {
    const { activity, bytes } = call;
    if (method === 'PollActivityTaskQueue') return this.#poll(call);
    if (method === 'RecordActivityTaskHeartbeat') return this.#heartbeat(call);
    if (method === 'RespondActivityTaskCompleted') {
      const { result } = this.#own(activity, decode(messages.RespondActivityTaskCompletedRequest, bytes));
      await activity.complete(parseInput(Result, firstValue(result), 'body') as Outcome);
    } else if (method === 'RespondActivityTaskFailed') {
      this.#own(activity, decode(messages.RespondActivityTaskFailedRequest, bytes));
      // Its own words may quote the spider, and so stay out of the history.
      await activity.fail('Failed', "The job's process reported a failure");
    } else {
      this.#own(activity, decode(messages.RespondActivityTaskCanceledRequest, bytes));
      await activity.confirmCancellation();
    }
    return EMPTY;
  }

  #checkNamespace(namespace: string): void {
    if (namespace !== '' && namespace !== this.options.control.client.options.namespace)
      throw new Refusal('forbidden', "An attempt's token is good only in the platform's namespace.");
  }

  #own<R extends { namespace: string; taskToken: Uint8Array }>(activity: CrawlActivity, request: R) {
    this.#checkNamespace(request.namespace);
    const [taskQueue, timeoutSeconds] = Buffer.from(request.taskToken).toString().split('/');
    if (taskQueue === activity.taskQueue) return Object.assign(request, { timeoutSeconds: Number(timeoutSeconds) });
    throw new Refusal('forbidden', `This token reports only on the activity of ${activity.taskQueue}.`);
  }

  async #poll({ ref, activity, bytes, signal }: Call): Promise<Uint8Array> {
    const { namespace, taskQueue } = decode(messages.PollActivityTaskQueueRequest, bytes);
    this.#checkNamespace(namespace);
    if (taskQueue?.name !== activity.taskQueue)
      throw new Refusal('forbidden', `This token polls only the task queue ${activity.taskQueue}.`);
    if (signal.aborted || this.closing.aborted) throw new Refusal('unavailable', 'The API is shutting down.');
    const stopper = new AbortController();
    const stop = (): void => stopper.abort();
    // `AbortSignal.any` would leave a trace of every poll on the signal that lives as long as the API.
    for (const each of [signal, this.closing]) each.addEventListener('abort', stop, { signal: stopper.signal });
    const task = await activity.poll(stopper.signal).finally(stop);
    if (!task.taskToken?.length) return EMPTY;
    this.hear(ref);
    // Temporal's own token stays here. This one needs no signature, as it is only compared with the attempt's token.
    const taskToken = Buffer.from(`${activity.taskQueue}/${task.heartbeatTimeout?.seconds}`);
    return messages.PollActivityTaskQueueResponse.encode({ ...task, taskToken }).finish();
  }

  /** Most heartbeats end here, with the answer that Temporal gave to the last one that it got. */
  #heartbeat({ activity, bytes }: Call): Promise<Uint8Array> {
    const { details, timeoutSeconds } = this.#own(activity, decode(messages.RecordActivityTaskHeartbeatRequest, bytes));
    const now = performance.now();
    for (const [name, { at }] of this.#relayed) {
      if (now - at < RELAY_MS) break;
      this.#relayed.delete(name);
    }
    const { taskQueue } = activity;
    const last = this.#relayed.get(taskQueue);
    // During an upgrade, a worker of an earlier release may have given the activity a short timeout.
    if (last && (timeoutSeconds >= RELAYED_TIMEOUT_SECONDS || now - last.at < EAGER_RELAY_MS)) return last.reply;

    const reply = activity
      .heartbeat(Progress.safeParse(firstValue(details)).data)
      .then(({ cancelRequested }) => messages.RecordActivityTaskHeartbeatResponse.encode({ cancelRequested }).finish());
    this.#relayed.delete(taskQueue);
    this.#relayed.set(taskQueue, { at: now, reply });
    reply.catch(() => this.#relayed.get(taskQueue)?.reply === reply && this.#relayed.delete(taskQueue));
    return reply;
  }
}
