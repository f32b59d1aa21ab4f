import { path } from './api-client.js';
import type { Invocation, Loose, Result } from './define.js';
import { download } from './download.js';
import { table } from './output.js';

const TABLE_ROWS = 50;

/** A table for a person at a terminal. Otherwise an export, like that of the items. */
export async function printFailures(invocation: Invocation): Promise<Result | undefined> {
  const { api, args, options } = invocation;
  const isExport = ['format', 'output', 'overwriteOutput', 'fields', 'json'].some((flag) => options[flag]);
  if (isExport || !process.stdout.isTTY) return download(invocation, 'failures');
  const query = { cause: options.cause, limit: Math.min(options.limit ?? TABLE_ROWS, 1000) };
  const reply = await api.json<Loose>('GET', path`/api/jobs/${args[0]!}/failures/page`, { query });
  const rows = reply.failures.map((failure: Loose) => ({ ...failure, error: failure.error.slice(0, 140) }));
  const list = table(rows, ['id', 'cause', 'status', 'url', 'error'], 'No failed pages.');
  return [reply, rows.length === query.limit && reply.nextCursor ? `${list}\nFor all of them, add --format csv` : list];
}
