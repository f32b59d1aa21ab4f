import { descendants, type Element } from '../node.js';
import { CODE_BLOCKS, isHeading } from '../text.js';

/** Spans beyond this are mistakes, or mean "all". */
const MAX_SPAN = 100;

const isCell = ({ name }: Element): boolean => name === 'td' || name === 'th';

/** Each row's cells, under the columns that they stand in. A cell that spans has its first place, and leaves the rest empty. */
function gridOf(rows: Element[]): (Element | undefined)[][] {
  /** By column, the first row in which it is free. */
  const freeFrom: number[] = [];
  const span = (cell: Element, name: string): number =>
    Math.min(Math.max(Number.parseInt(cell.attribute(name) ?? '', 10) || 1, 1), MAX_SPAN);
  return rows.map((row, index) => {
    const cells: (Element | undefined)[] = [];
    let column = 0;
    for (const cell of row.elements.filter(isCell)) {
      while (freeFrom[column]! > index) column++;
      cells[column] = cell;
      for (let left = span(cell, 'colspan'); left > 0; left--) freeFrom[column++] = index + span(cell, 'rowspan');
    }
    return cells;
  });
}

/** Old sites and highlighters lay out whole pages and listings with tables. Their cells are blocks, and no data. */
function isLayout(table: Element, rows: Element[]): boolean {
  if (/^(?:presentation|none)$/.test(table.attribute('role') ?? '')) return true;
  const inside = descendants(table);
  if (inside.some(({ name }) => name === 'table')) return true;
  if (inside.some(({ name }) => name === 'th')) return false;
  if (rows.every((row) => row.elements.length < 2)) return true;
  const isLong = rows.length === 1 && table.source.length > 500;
  return isLong || inside.some((each) => CODE_BLOCKS.has(each.name) || isHeading(each));
}

/** A table of data as a pipe table. Undefined for a table that only lays other things out. */
export function pipeTable(table: Element, cellText: (cell: Element) => string): string | undefined {
  const groups = table.elements.toSorted((a, b) => Number(b.name === 'thead') - Number(a.name === 'thead'));
  const rows = groups
    .flatMap((each) => (each.name === 'tr' ? each : each.elements))
    .filter(({ name }) => name === 'tr');
  if (rows.length === 0 || isLayout(table, rows)) return undefined;
  const grid = gridOf(rows).map((cells) => Array.from(cells, (cell) => (cell ? cellText(cell) : '')));
  if (!grid.some((cells) => cells.some(Boolean))) return '';
  const width = grid.reduce((most, cells) => Math.max(most, cells.length), 0);
  const first = rows[0]!.elements.filter(isCell);
  const isHeader = (cell: Element, index: number): boolean =>
    cell.name === 'th' || (index === 0 && !cell.source.trim());
  const hasHeader = groups[0]!.name === 'thead' || first.every(isHeader);
  const line = (cells: string[]): string =>
    `| ${Array.from({ length: width }, (_, column) => (cells[column] ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
  const header = hasHeader ? grid.shift()! : [];
  return [header, Array(width).fill('---'), ...grid.filter((cells) => cells.some(Boolean))].map(line).join('\n');
}
