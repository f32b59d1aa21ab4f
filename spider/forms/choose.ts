import type { Response } from '../http/response.js';
import { NONE, type Tree } from '../markup/tree.js';
import { PLACE } from '../selectors/selector.js';
import { type Click, isSubmitButton } from './controls.js';

/** Which form of the page. Defaults to the first. */
export interface FormChoice {
  formname?: string;
  formid?: string;
  /** Counts from 0. */
  formnumber?: number;
  /** Selects the form, or something inside it. */
  formcss?: string;
  formxpath?: string;
}

/** Which button submits the form. Defaults to the first. */
export interface ClickChoice {
  /** Attributes of the button, or `nr` for its place among the submit buttons, from 0; `coord` for an image's `[x, y]`. */
  clickdata?: Readonly<Record<string, string | number | readonly number[]>>;
  /** Submits as a script does, with no button. */
  dontClick?: boolean;
}

function describe(tree: Tree, element: number, attributes: string[]): string {
  const present = attributes.filter((name) => tree.attribute(element, name) !== undefined);
  return `<${[tree.name(element), ...present.map((name) => `${name}="${tree.attribute(element, name)}"`)].join(' ')}>`;
}

function formAround(tree: Tree, node: number | undefined): number | undefined {
  for (let outer = node ?? NONE; outer > 0; outer = tree.parent(outer)) {
    const form = tree.name(outer) === 'form' ? outer : tree.formOwners?.get(outer);
    if (form !== undefined) return form;
  }
  return undefined;
}

export function chooseForm(response: Response, choice: FormChoice): number {
  const { tree } = response.selector[PLACE];
  const forms = response.xpath('//form').map((form) => form[PLACE].node);
  const { formname, formid, formcss, formxpath, formnumber = 0 } = choice;
  let form: number | undefined;
  if (formname !== undefined) form = forms.find((node) => tree.attribute(node, 'name') === formname);
  else if (formid !== undefined) form = forms.find((node) => tree.attribute(node, 'id') === formid);
  else if (formcss !== undefined) form = formAround(tree, response.css(formcss)[0]?.[PLACE].node);
  else if (formxpath !== undefined) form = formAround(tree, response.xpath(formxpath)[0]?.[PLACE].node);
  else form = forms.at(formnumber);
  if (form !== undefined) return form;
  if (forms.length === 0) throw new Error(`${response.url} has no form.`);
  const wanted = JSON.stringify({ formname, formid, formcss, formxpath, formnumber: choice.formnumber });
  const present = forms.slice(0, 10).map((node) => describe(tree, node, ['id', 'name', 'action']));
  throw new Error(`No form on ${response.url} fits ${wanted}. It has ${present.join(', ')}.`);
}

export function chooseClick(response: Response, controls: number[], choice: ClickChoice): Click | undefined {
  if (choice.dontClick) return undefined;
  const { tree } = response.selector[PLACE];
  const buttons = controls.filter((control) => isSubmitButton(tree, control));
  const { nr, coord, ...attributes } = choice.clickdata ?? {};
  const wanted = Object.entries(attributes);
  const fitting = (nr === undefined ? buttons : buttons.slice(Number(nr), Number(nr) + 1)).filter((button) =>
    wanted.every(([name, value]) => tree.attribute(button, name) === String(value)),
  );
  if ((wanted.length > 0 || nr !== undefined) && fitting.length !== 1) {
    const present = buttons.slice(0, 10).map((node) => describe(tree, node, ['name', 'value', 'id']));
    throw new Error(
      `clickdata ${JSON.stringify(choice.clickdata)} fits ${fitting.length} buttons of the form on ${response.url}, ` +
        `and must fit one. It has ${present.join(', ') || 'none'}.`,
    );
  }
  const [x = 0, y = 0] = Array.isArray(coord) ? coord : [];
  return fitting.length > 0 ? { button: fitting[0]!, x, y } : undefined;
}
