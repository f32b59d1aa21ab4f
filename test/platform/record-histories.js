// `node test/platform/record-histories.js ADDRESS`: from a Temporal server that has run this code, records one history
// for each way that a workflow went and that is not on record yet.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { Client, Connection } from '@temporalio/client';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';

const folder = new URL('fixtures/histories/', import.meta.url);
const client = new Client({ connection: await Connection.connect({ address: process.argv[2] }) });

/** The kinds of events that a history has, apart from the server's own bookkeeping. */
function wayOf(events) {
  const steps = events.map(
    ({
      eventType,
      activityTaskScheduledEventAttributes: scheduled,
      workflowExecutionSignaledEventAttributes: signalled,
    }) => [eventType, scheduled?.activityType.name, signalled?.signalName].join(),
  );
  return [...new Set(steps)].filter((step) => !step.includes('WORKFLOW_TASK')).sort();
}

/** Replay reads none of these, and they name the machine. */
function anonymous(name, value) {
  if (value?.kind === 'TASK_QUEUE_KIND_STICKY') return { ...value, name: 'sticky' };
  return ['identity', 'stackTrace', 'workerInstanceKey'].includes(name) ? undefined : value;
}

mkdirSync(folder, { recursive: true });
for await (const { type, workflowId, runId } of client.workflow.list()) {
  const { events } = JSON.parse(historyToJSON(await client.workflow.getHandle(workflowId, runId).fetchHistory()));
  const file = new URL(
    `${type}-${createHash('sha256').update(wayOf(events).join()).digest('hex').slice(0, 8)}.json`,
    folder,
  );
  if (existsSync(file)) continue;
  writeFileSync(file, `${JSON.stringify({ workflowId, events }, anonymous)}\n`);
  console.log(file.pathname);
}
