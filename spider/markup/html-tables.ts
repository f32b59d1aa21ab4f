import { IRREGULAR, Mode, type OpenElements } from './html-stack.js';
import { knownId, Role, roleOf, Trait } from './names.js';
import { IMPLIED, NONE } from './tree.js';

const [TABLE, CAPTION, COLGROUP, COL, TBODY, TR, TD, TH] = 'table caption colgroup col tbody tr td th'
  .split(' ')
  .map(knownId) as [number, number, number, number, number, number, number, number];

/** Leaves the cell or caption that is open, as any tag of the table's structure does. */
function leaveCell(open: OpenElements): void {
  if (open.mode === Mode.Table) return;
  const depth = open.innermost(Trait.Scope);
  const name = open.nameAt(depth);
  if (name !== TD && name !== TH && name !== CAPTION) throw IRREGULAR;
  open.clearThrough(depth);
}

function popToTable(open: OpenElements): void {
  while (open.name !== TABLE) open.pop();
}

function enterSection(open: OpenElements): void {
  if (open.name === TR || open.name === COLGROUP) open.pop();
  if (open.name === TABLE) open.push(TBODY, Mode.Table, IMPLIED);
}

/** Opens a row, a cell or another part of a table, with the parts that it ends or implies. */
export function openTablePart(open: OpenElements, name: number): number {
  leaveCell(open);
  if (name === TD || name === TH) {
    if (open.name !== TR) openTablePart(open, TR);
    return open.push(name, Mode.Body);
  }
  if (name === TR) {
    enterSection(open);
  } else if (name !== COL) {
    popToTable(open);
  } else if (open.name !== COLGROUP) {
    openTablePart(open, COLGROUP);
  }
  return open.push(name, name === CAPTION ? Mode.Body : Mode.Table);
}

export function endsTablePart(name: number): boolean {
  return name === TABLE || roleOf(name) === Role.TablePart;
}

export function closeTablePart(open: OpenElements, name: number): void {
  const depth = open.find(name, 0, TABLE);
  if (depth === NONE) throw IRREGULAR;
  if (open.mode !== Mode.Table) leaveCell(open);
  open.clearThrough(depth);
}

/** A script or a style may stand between the parts of a table, though not between its columns. */
export function leaveColumns(open: OpenElements): void {
  if (open.name === COLGROUP) open.pop();
}
