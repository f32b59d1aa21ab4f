import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';

export interface Column<Row> {
  title: string;
  cell(row: Row, index: number): Child;
  /** Any of: `number`; `grow`, which takes the spare width; `extra`, which a phone leaves out; `controls`. */
  look?: string;
}

interface TableProps<Row> {
  rows: Row[];
  columns: (Column<Row> | false)[];
  /** Keeps a row's element, and the focus in it, with its data when a refresh moves it. */
  idOf?(row: Row): string;
  /** Shown in place of a table without rows. */
  empty?: JSX.Element;
  class?: string;
}

export function Table<Row>({ rows, idOf, empty, ...props }: TableProps<Row>): JSX.Element | null {
  if (rows.length === 0) return empty ?? null;
  const columns = props.columns.filter((column) => column !== false);
  return (
    <div class="scroll">
      <table class={props.class}>
        <thead>
          <tr>
            {columns.map(({ title, look }) => (
              <th scope="col" class={look}>
                <span class={look?.includes('controls') ? 'unseen' : undefined}>{title}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr id={idOf && `row-${idOf(row)}`}>
              {columns.map(({ cell, look }) => (
                <td class={look}>{cell(row, index)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
