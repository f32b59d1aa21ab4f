/** Forms that the client script sends to the REST API as JSON. client/form-request.ts reads these attributes. */
import type { Child, PropsWithChildren } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';

interface Call {
  method?: 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Below /api. `{name}` takes that field's value, which then stays out of the body. */
  path: string;
  /** The page to open afterwards, where `{id}` is the reply's. Without one this page is refreshed. */
  next?: string;
  /** A question to ask first. */
  confirm?: string;
  /** What to say afterwards. */
  done?: string;
}

function attributesOf({ method = 'POST', path, next, confirm, done }: Call): Record<string, string | undefined> {
  return { 'data-api': `${method} /api${path}`, 'data-next': next, 'data-confirm': confirm, 'data-done': done };
}

interface FormProps extends Call {
  submit: string;
  /** The reply's field that holds a secret to show once. */
  reveal?: string;
  cancel?: string;
  inline?: boolean;
}

export function ApiForm({
  submit,
  reveal,
  cancel,
  inline,
  children,
  ...call
}: PropsWithChildren<FormProps>): JSX.Element {
  return (
    <form method="post" class={inline ? 'form inline' : 'form'} data-reveal={reveal} {...attributesOf(call)}>
      {children}
      <div class="actions">
        <button type="submit" class="primary">
          {submit}
        </button>
        {cancel && (
          <a class="button" href={cancel}>
            Cancel
          </a>
        )}
      </div>
      <p class="problem" role="alert" data-keep />
    </form>
  );
}

/** One button that makes one call. */
export function Action({ look, children, ...call }: PropsWithChildren<Call & { look?: string }>): JSX.Element {
  return (
    <form method="post" class="action" {...attributesOf(call)}>
      <button type="submit" class={look}>
        {children}
      </button>
    </form>
  );
}

/** A form whose fields are the page's query. The page follows them as they change. */
export function Filters({ children }: PropsWithChildren): JSX.Element {
  return (
    <form class="filters" data-filters>
      {children}
      <button type="submit" class="unseen" tabindex={-1}>
        Apply
      </button>
    </form>
  );
}

export function Field({ label, hint, children }: PropsWithChildren<{ label: string; hint?: Child }>): JSX.Element {
  return (
    <div class="field">
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the children are the control */}
      <label>
        <span>{label}</span>
        {children}
      </label>
      {hint && <small>{hint}</small>}
    </div>
  );
}

interface CheckProps {
  name: string;
  /** Boxes with a value make a list. One without is true or false. */
  value?: string;
  checked?: boolean | undefined;
}

export function Check({ children, ...box }: PropsWithChildren<CheckProps>): JSX.Element {
  return (
    <label class="check">
      <input type="checkbox" data-as={box.value === undefined ? 'boolean' : 'list'} {...box} />
      {children}
    </label>
  );
}

export type Choice = string | [value: string, label: string];

interface SelectProps {
  name: string;
  choices: readonly Choice[];
  value?: string | null | undefined;
  /** The label of a first choice that has no value. */
  none?: string | undefined;
  id?: string;
  'aria-label'?: string;
  'data-as'?: 'nullable';
  /** The page is read again with this field in its query, as other fields depend on it. */
  'data-steers'?: boolean;
}

export function Select({ choices, value, none, ...select }: SelectProps): JSX.Element {
  const all = choices.map((choice) => (typeof choice === 'string' ? [choice, choice] : choice));
  // A value that is not on offer, such as a spider that a deploy removed, must not turn into another.
  if (value && !all.some(([own]) => own === value)) all.push([value, value]);
  return (
    <select {...select}>
      {none !== undefined && <option value="">{none}</option>}
      {all.map(([own, label]) => (
        <option value={own} selected={own === value}>
          {label}
        </option>
      ))}
    </select>
  );
}
