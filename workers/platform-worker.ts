import { fileURLToPath } from 'node:url';
import { NativeConnection, Worker } from '@temporalio/worker';
import type { Dependencies } from '../activities/platform/dependencies.js';
import { platformActivities } from '../activities/platform/index.js';
import { watchStarts } from '../activities/platform/start-watch.js';
import { parseAttemptName } from '../protocol/job.js';
import { describeError } from '../protocol/log.js';
import type { TemporalTarget } from '../protocol/temporal-target.js';
import { installRuntime } from './temporal-runtime.js';

export interface PlatformWorker {
  /** Rejects if the worker fails for good. */
  running: Promise<void>;
  stop(): Promise<void>;
}

/** Runs all workflows, and all activities but the crawl itself. */
export async function startPlatformWorker(
  { namespace, ...target }: TemporalTarget,
  deps: Dependencies,
): Promise<PlatformWorker> {
  const { control, cluster, log } = deps;
  installRuntime(log);
  const connection = await NativeConnection.connect(target);
  const worker = await Worker.create({
    connection,
    namespace,
    taskQueue: control.taskQueue,
    workflowBundle: { codePath: fileURLToPath(new URL('../workflows.bundle.js', import.meta.url)) },
    activities: platformActivities(deps),
    // Most activities wait on the network, and a slow webhook must not keep a slot from dispatch.
    maxConcurrentActivityTaskExecutions: 500,
    maxCachedWorkflows: 300,
    // How long a workflow waits for a worker that has died before another takes it.
    stickyQueueScheduleToStartTimeout: '2 seconds',
    shutdownGraceTime: '5 seconds',
    shutdownForceTime: '8 seconds',
  });

  // The heartbeat would tell of a dead process too, but only after many seconds.
  const unsubscribe = cluster.onExit?.((name) => {
    const ref = parseAttemptName(name);
    if (ref) control.signalEnded(ref).catch((error: unknown) => log.debug(describeError(error)));
  });
  await control.wakePeriodic('drift');
  await control.wakePeriodic('retention');

  const stopWatching = watchStarts(deps);
  const running = worker.run();
  return {
    running,
    async stop(): Promise<void> {
      unsubscribe?.();
      await stopWatching();
      if (worker.getState() === 'RUNNING') worker.shutdown();
      // An activity that is cut off here is run again by the next worker.
      await running.then(() => connection.close()).catch(() => {});
    },
  };
}
