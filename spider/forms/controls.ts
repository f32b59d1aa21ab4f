import { FORM_CONTROLS } from '../markup/names.js';
import { ELEMENT, NONE, type Tree } from '../markup/tree.js';
import { query } from '../selectors/query.js';
import type { NodeSet } from '../xpath/values.js';
import type { Entry } from './encode.js';
import { directionOf, typedValue } from './input-values.js';

const TEXTUAL = ['text', 'search', 'tel', 'url', 'email', 'password', 'hidden', 'textarea'];

const select = (tree: Tree, node: number, expression: string): NodeSet =>
  query('XPath', expression, tree, node) as NodeSet;
const has = (tree: Tree, node: number, attribute: string): boolean => tree.attribute(node, attribute) !== undefined;

/** The `type` of an input or a button, in lower case, and the name of any other control. */
export function controlType(tree: Tree, control: number): string {
  const name = tree.name(control);
  const type = tree.attribute(control, 'type')?.toLowerCase();
  if (name === 'button') return type === 'reset' || type === 'button' ? type : 'submit';
  return name === 'input' ? (type ?? 'text') : name;
}

export function isSubmitButton(tree: Tree, control: number): boolean {
  return ['submit', 'image'].includes(controlType(tree, control));
}

/** The form that a control belongs to, or NONE if no form would send it. */
function ownerOf(tree: Tree, control: number): number {
  let nearest = NONE;
  for (let inner = control, outer = tree.parent(control); outer > 0; inner = outer, outer = tree.parent(outer)) {
    const name = tree.name(outer);
    if (name === 'template') return NONE;
    if (name === 'fieldset' && has(tree, outer, 'disabled') && select(tree, outer, 'legend[1]')[0] !== inner)
      return NONE;
    if (name === 'form' && nearest === NONE) nearest = outer;
  }
  const id = tree.attribute(control, 'form');
  if (id === undefined) return tree.formOwners?.get(control) ?? nearest;
  return (query('XPath', 'id($id)', tree, 0, undefined, { id }) as NodeSet)[0] ?? NONE;
}

/** The enabled controls of a form, wherever on the page they stand. */
export function controlsOf(tree: Tree, form: number): number[] {
  const controls: number[] = [];
  for (let node = 1, end = tree.end(0); node < end; node++) {
    if (tree.kind(node) !== ELEMENT || tree.flags(node) !== 0 || !FORM_CONTROLS.includes(tree.name(node))) continue;
    if (!has(tree, node, 'disabled') && ownerOf(tree, node) === form) controls.push(node);
  }
  return controls;
}

function selectedValues(tree: Tree, control: number): string[] {
  const options = select(tree, control, './/option');
  const isEnabled = (option: number): boolean =>
    !has(tree, option, 'disabled') && !has(tree, tree.parent(option), 'disabled');
  let chosen = options.filter((option) => has(tree, option, 'selected'));
  if (!has(tree, control, 'multiple')) {
    const isDropDown = !(Number.parseInt(tree.attribute(control, 'size') ?? '', 10) > 1);
    chosen = chosen.length === 0 && isDropDown ? options.filter(isEnabled).slice(0, 1) : chosen.slice(-1);
  }
  const label = (option: number): string => query('XPath', 'normalize-space()', tree, option) as string;
  return chosen.filter(isEnabled).map((option) => tree.attribute(option, 'value') ?? label(option));
}

function valuesOf(tree: Tree, control: number, type: string): string[] {
  const value = tree.attribute(control, 'value');
  switch (type) {
    case 'select':
      return selectedValues(tree, control);
    case 'textarea':
      return [tree.text(control)];
    case 'checkbox':
    case 'radio':
      return has(tree, control, 'checked') ? [value ?? 'on'] : [];
    case 'button':
    case 'reset':
      return [];
    case 'file':
      return [''];
    case 'submit':
      return [value ?? (tree.name(control) === 'input' ? 'Submit' : '')];
    case 'hidden':
      return [value ?? ''];
    default:
      return [typedValue(tree, control, type)];
  }
}

/** The button that submits a form, and where an image button is hit. */
export interface Click {
  button: number;
  x: number;
  y: number;
}

/** What a browser sends for the controls, in their order. */
export function entriesOfControls(tree: Tree, controls: number[], click: Click | undefined, charset: string): Entry[] {
  const nameOf = (control: number): string => tree.attribute(control, 'name') ?? '';
  const radios = controls.filter((control) => controlType(tree, control) === 'radio' && has(tree, control, 'checked'));
  const checkedRadios = new Map(radios.map((control) => [nameOf(control), control]));
  return controls.flatMap((control): Entry[] => {
    const name = nameOf(control);
    const type = controlType(tree, control);
    if (isSubmitButton(tree, control) && control !== click?.button) return [];
    if (type === 'image')
      return (['x', 'y'] as const).map((axis) => ({
        name: name ? `${name}.${axis}` : axis,
        value: String(click![axis]),
      }));
    if (name === '' || (type === 'radio' && checkedRadios.get(name) !== control)) return [];
    if (type === 'hidden' && name.toLowerCase() === '_charset_') return [{ name, value: charset }];
    const entries: Entry[] = valuesOf(tree, control, type).map((value) => ({ name, value, isFile: type === 'file' }));
    const dirname = TEXTUAL.includes(type) ? tree.attribute(control, 'dirname') : undefined;
    return dirname ? [...entries, { name: dirname, value: directionOf(tree, control, entries[0]!.value) }] : entries;
  });
}
