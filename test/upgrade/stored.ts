/** Reads what a release has left in Postgres and in Temporal. */
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import postgres from 'postgres';
import { ROOT } from './releases.js';

export async function withDatabase<T>(url: string, work: (sql: postgres.Sql) => Promise<T>) {
  const sql = postgres(url, { max: 1, onnotice() {} });
  try {
    return await work(sql);
  } finally {
    await sql.end();
  }
}

/** By `table.column`, the column's values as sorted texts. */
export function readColumns(url: string) {
  return withDatabase(url, async (sql) => {
    const columns =
      await sql`select table_name, column_name from information_schema.columns where table_schema = 'public'`;
    const values: Record<string, (string | null)[]> = {};
    for (const { table_name: table, column_name: column } of columns) {
      const rows = await sql`select ${sql(column)}::text as text from ${sql(table)} order by 1`;
      values[`${table}.${column}`] = rows.map(({ text }) => text);
    }
    return values;
  });
}

/** Replays every workflow that the server knows, running or closed, with today's code. */
export async function replayAll(address: string) {
  Runtime.install({
    logger: new DefaultLogger('ERROR', () => {}),
    telemetryOptions: { logging: { filter: { core: 'ERROR' }, forward: {} } },
  });
  const connection = await Connection.connect({ address });
  const histories = new Client({ connection }).workflow.list().intoHistories();
  const workflowBundle = { codePath: join(ROOT, 'dist/workflows.bundle.js') };
  const [kinds, errors] = [new Set<string>(), [] as string[]];
  for await (const { workflowId, error } of Worker.runReplayHistories({ workflowBundle }, histories)) {
    kinds.add(workflowId.split('-')[0]!);
    if (error) errors.push(`${workflowId}: ${error.message}`);
  }
  await connection.close();
  return { kinds, errors };
}
