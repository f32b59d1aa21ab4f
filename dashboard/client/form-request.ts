/** Turns a form of parts/forms.tsx into a call of the REST API. */
import { parsePairs } from '../pairs.js';

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;
export type Values = Record<string, unknown>;

/** Null for an empty field that a change may clear; undefined for one that is simply not given. */
function fieldValue(control: Control): unknown {
  const text = control.value.trim();
  if (control.type === 'number') return text === '' ? null : Number(text);
  switch (control.dataset.as) {
    case 'exact':
      return control.value;
    case 'nullable':
      return text || null;
    case 'boolean':
      return (control as HTMLInputElement).checked;
    case 'list':
      return new FormData(control.form!).getAll(control.name);
    case 'words':
      return text.split(',').flatMap((word) => word.trim() || []);
    case 'pairs':
      return parsePairs(control.value);
    default:
      return text || undefined;
  }
}

function isChanged(control: Control): boolean {
  if (control instanceof HTMLSelectElement) {
    return (
      control.selectedIndex !==
      Math.max(
        [...control.options].findIndex((option) => option.defaultSelected),
        0,
      )
    );
  }
  if (control instanceof HTMLInputElement && control.type === 'checkbox')
    return control.checked !== control.defaultChecked;
  return control.value !== control.defaultValue;
}

/** A PATCH has only what was changed, so it cannot undo another's edit. Other calls leave empty fields to the API. */
function bodyOf(form: HTMLFormElement, method: string): Values {
  const body: Values = {};
  for (const control of form.querySelectorAll<Control>('[name]:enabled')) {
    try {
      const value = fieldValue(control);
      const isGiven = method === 'PATCH' ? isChanged(control) : value !== null && value !== false;
      // A name such as `args.url` is one member of an object.
      const [name = '', member] = control.name.split('.');
      if (isGiven) body[name] = member ? { ...(body[name] as Values), [member]: value } : value;
    } catch (error) {
      control.focus();
      throw new Error(`${control.labels?.[0]?.firstChild?.textContent}: ${(error as Error).message}`);
    }
  }
  return body;
}

export function filledIn(template: string, values: Values): string {
  return template.replace(/{(\w+)}/g, (_, name: string) => encodeURIComponent(String(values[name] ?? '')));
}

export function requestOf(form: HTMLFormElement): Request {
  const [method = '', path = ''] = form.dataset.api!.split(' ');
  const values = bodyOf(form, method);
  const body = Object.fromEntries(Object.entries(values).filter(([name]) => !path.includes(`{${name}}`)));
  const content = Object.keys(body).length > 0 && {
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json' },
  };
  return new Request(filledIn(path, values), { method, ...content });
}
