import { getTableColumns, type SQL, sql } from 'drizzle-orm';
import { toSnakeCase } from 'drizzle-orm/casing';
import type { PgTable } from 'drizzle-orm/pg-core';

export interface WholeRows<Row> {
  /** For the list of a `select`. */
  columns: SQL;
  read(found: Record<string, unknown>): Row;
}

/**
 * Selects all columns of the table that a statement calls `alias`. Drizzle's own `select()` builds that list anew for
 * each call, which costs the API more than the rest of a commit's statement does.
 */
export function wholeRows<T extends PgTable>(table: T, alias: string): WholeRows<T['$inferSelect']> {
  const fields = Object.entries(getTableColumns(table)).map(([key, column]) => ({
    key,
    column,
    label: `${alias}.${key}`,
  }));
  const list = fields.map(({ column, label }) => `${alias}."${toSnakeCase(column.name)}" as "${label}"`);
  return {
    columns: sql.raw(list.join(', ')),
    read(found) {
      const row: Record<string, unknown> = {};
      for (const { key, column, label } of fields)
        row[key] = found[label] === null ? null : column.mapFromDriverValue(found[label]);
      return row as T['$inferSelect'];
    },
  };
}
