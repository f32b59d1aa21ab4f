import { type Client, WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import type { AttemptRef } from '../protocol/job.js';
import {
  type CrawlInput,
  type DispatcherInput,
  ENDED_SIGNAL,
  platformTaskQueue,
  SEARCH_ATTRIBUTES,
  START_SIGNAL,
  type StartNews,
  WAKE_SIGNAL,
  type WakeUp,
  WORKERS_SIGNAL,
  type WorkersNews,
  workflowIds,
} from '../protocol/workflows.js';
import { coalesce } from './coalesce.js';

const CALL_TIMEOUT_MS = 8000;
const WAKE_GAP_MS = 100;
const PERIODIC = {
  drift: 'Mends differences between Postgres, the cluster and Temporal',
  retention: 'Deletes what has expired',
};

export interface ControlOptions extends DispatcherInput {
  client: Client;
  /** Whether the namespace knows our search attributes. */
  searchable?: boolean;
}

/** Starts and signals the platform's workflows, for the API and the activities alike. Every call is safe to repeat. */
export class Control {
  readonly client: Client;
  readonly installation: string;
  readonly taskQueue: string;
  readonly #options: ControlOptions;

  /** Resolves when a cycle that begins after this call is certain to run. */
  readonly wakeDispatcher: () => Promise<void> = coalesce(() => this.#signalDispatcher(), WAKE_GAP_MS);

  constructor(options: ControlOptions) {
    this.#options = options;
    this.client = options.client;
    this.installation = options.installation;
    this.taskQueue = platformTaskQueue(options.installation);
  }

  /** Bounds a call, which would otherwise wait for ever on a frozen server. */
  call<T>(work: () => Promise<T>, timeoutMs: number = CALL_TIMEOUT_MS): Promise<T> {
    return this.client.withDeadline(Date.now() + timeoutMs, work);
  }

  async #signalDispatcher(): Promise<void> {
    const { installation, retryDelaySeconds } = this.#options;
    await this.call(() =>
      this.client.workflow.signalWithStart('dispatcher', {
        workflowId: workflowIds.dispatcher(installation),
        taskQueue: this.taskQueue,
        args: [{ installation, retryDelaySeconds } satisfies DispatcherInput],
        signal: WAKE_SIGNAL,
        signalArgs: [{ retryDelaySeconds } satisfies WakeUp],
        staticSummary: 'Runs one dispatch cycle at a time',
      }),
    );
  }

  /** Runs a round of a periodic workflow, and starts that workflow if need be. */
  async wakePeriodic(name: keyof typeof PERIODIC): Promise<void> {
    await this.call(() =>
      this.client.workflow.signalWithStart(name, {
        workflowId: workflowIds[name](this.installation),
        taskQueue: this.taskQueue,
        signal: WAKE_SIGNAL,
        staticSummary: PERIODIC[name],
      }),
    );
  }

  /** Starts those of the periodic workflows that were terminated or lost. */
  async revivePeriodic(): Promise<void> {
    for (const name of ['drift', 'retention'] as const) {
      if ((await this.workflowState(workflowIds[name](this.installation))) !== 'open') await this.wakePeriodic(name);
    }
  }

  /** Starts a workflow whose id must never run twice. */
  async #startOnce(type: string, workflowId: string, options: object): Promise<void> {
    const policies = { workflowIdConflictPolicy: 'USE_EXISTING', workflowIdReusePolicy: 'REJECT_DUPLICATE' } as const;
    try {
      await this.call(() =>
        this.client.workflow.start(type, { workflowId, taskQueue: this.taskQueue, ...policies, ...options }),
      );
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    }
  }

  startCrawl(input: CrawlInput): Promise<void> {
    const values = { project: input.project, spider: input.spider, job: input.jobId };
    const typedSearchAttributes = (['project', 'spider', 'job'] as const).map((name) => ({
      key: { name: SEARCH_ATTRIBUTES[name], type: 'KEYWORD' },
      value: values[name],
    }));
    // The UI reads a summary as Markdown, and takes 400 bytes.
    const subject = [...`${input.project}/${input.spider}`.replace(/[`\n]/g, ' ')].slice(0, 80).join('');
    return this.#startOnce('crawl', workflowIds.crawl(input), {
      args: [input],
      staticSummary: `\`${subject}\`, attempt ${input.attempt} at ${input.tier}`,
      ...(this.#options.searchable && { typedSearchAttributes }),
    });
  }

  startDelivery(deliveryId: string): Promise<void> {
    return this.#startOnce('notify', workflowIds.delivery(deliveryId), {
      args: [deliveryId],
      staticSummary: "Tells of a job's end",
    });
  }

  /** Tells an attempt's workflow not to wait for the attempt any longer. */
  signalEnded(ref: AttemptRef): Promise<void> {
    return this.#signalCrawl(ref, ENDED_SIGNAL);
  }

  signalStart(ref: AttemptRef, news: StartNews): Promise<void> {
    return this.#signalCrawl(ref, START_SIGNAL, news);
  }

  signalWorkers(ref: AttemptRef, news: WorkersNews): Promise<void> {
    return this.#signalCrawl(ref, WORKERS_SIGNAL, news);
  }

  /** A workflow that has ended, or has not begun, needs no word. */
  async #signalCrawl(ref: AttemptRef, name: string, ...args: unknown[]): Promise<void> {
    try {
      await this.call(() => this.client.workflow.getHandle(workflowIds.crawl(ref)).signal(name, ...args));
    } catch (error) {
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    }
  }

  async workflowState(workflowId: string): Promise<'open' | 'closed' | 'missing'> {
    try {
      const { closeTime } = await this.call(() => this.client.workflow.getHandle(workflowId).describe());
      return closeTime ? 'closed' : 'open';
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return 'missing';
      throw error;
    }
  }

  /** Has a worker measure the cluster and store the result. Only workers can reach the cluster. */
  async measureCluster(timeoutMs: number): Promise<void> {
    const options = {
      workflowId: workflowIds.measure(this.installation),
      taskQueue: this.taskQueue,
      workflowIdConflictPolicy: 'USE_EXISTING',
      workflowExecutionTimeout: '1 minute',
      staticSummary: 'Measures the headroom on request',
    } as const;
    await this.call(() => this.client.workflow.execute('measure', options), timeoutMs);
  }

  async ping(timeoutMs: number = CALL_TIMEOUT_MS): Promise<void> {
    const { namespace } = this.client.options;
    await this.call(() => this.client.workflowService.describeNamespace({ namespace }), timeoutMs);
  }
}
