import type { Tree } from '../markup/tree.js';

const NUMBER = /^-?(?:\d+|\d*\.\d+)(?:e[+-]?\d+)?$/i;
const RIGHT_TO_LEFT = /^\P{L}*[\p{Script=Hebrew}\p{Script=Arabic}\p{Script=Syriac}\p{Script=Thaana}]/u;

const stripped = (text: string): string => text.replace(/^[\t\f ]+|(?<![\t\f ])[\t\f ]+$/g, '');

/** Where a slider stands when the page does not say: at the step nearest to its middle. */
function middleOf(tree: Tree, control: number): string {
  const number = (name: string, fallback: number): number => {
    const text = tree.attribute(control, name) ?? '';
    return NUMBER.test(text) ? Number(text) : fallback;
  };
  const min = number('min', 0);
  const span = Math.max(number('max', 100) - min, 0);
  if (tree.attribute(control, 'step')?.toLowerCase() === 'any') return String(min + span / 2);
  const step = number('step', 1) > 0 ? number('step', 1) : 1;
  const steps = Math.min(Math.round(span / 2 / step), Math.floor(span / step));
  return String(Number((min + steps * step).toPrecision(15)));
}

/** The value of an input that is typed into or picked. One that its type forbids goes as the page wrote it. */
export function typedValue(tree: Tree, control: number, type: string): string {
  const value = (tree.attribute(control, 'value') ?? '').replace(/[\r\n]/g, '');
  if (type === 'email' && tree.attribute(control, 'multiple') !== undefined)
    return value.split(',').map(stripped).join();
  if (type === 'email' || type === 'url') return stripped(value);
  if (type === 'color') return value.toLowerCase() || '#000000';
  return type === 'range' && value === '' ? middleOf(tree, control) : value;
}

/** The direction of a control's text, which its `dirname` attribute asks to be sent. */
export function directionOf(tree: Tree, control: number, value: string): string {
  for (let node = control; node > 0; node = tree.parent(node)) {
    const direction = tree.attribute(node, 'dir')?.toLowerCase();
    if (direction === 'auto') return RIGHT_TO_LEFT.test(value) ? 'rtl' : 'ltr';
    if (direction === 'ltr' || direction === 'rtl') return direction;
  }
  return 'ltr';
}
