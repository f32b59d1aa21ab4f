import { DefaultLogger, Runtime } from '@temporalio/worker';
import type { Log } from '../protocol/log.js';

/** Sends the SDK's warnings to our log, and leaves signals to the process, which stops its parts in its own order. */
export function installRuntime(log: Pick<Log, 'warn' | 'error'>): void {
  const logger = new DefaultLogger('WARN', ({ level, message, meta = {} }) => {
    const { workflowId, activityType, error } = meta;
    const cause = error instanceof Error ? error.message : error;
    const fields = Object.entries({ workflowId, activityType, error: cause }).filter(
      ([, value]) => value !== undefined,
    );
    log[level === 'ERROR' ? 'error' : 'warn'](`Temporal: ${message.trim()}`, Object.fromEntries(fields));
  });
  const telemetryOptions = { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } } as const;
  Runtime.install({ logger, shutdownSignals: [], telemetryOptions });
}
