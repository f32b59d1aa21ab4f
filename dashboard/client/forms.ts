import { filledIn, requestOf, type Values } from './form-request.js';
import type { LivePage } from './live-page.js';
import { isConfirmed, reveal, toast } from './overlays.js';

/** Throws a refusal in the API's own words. */
async function send(request: Request): Promise<Values> {
  const response = await fetch(request).catch(() => {
    throw new Error('Dragline does not answer. Check whether this went through before you send it again.');
  });
  if (response.status === 401)
    throw new Error('Your session has ended. Sign in again, in another tab to keep this form.');
  const reply: Values = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(String(reply.detail ?? `The server answered ${response.status}.`));
  return reply;
}

async function submit(form: HTMLFormElement, page: LivePage): Promise<void> {
  // Read before the question, during which a refresh may give this element to another form.
  const { confirm, next, done, reveal: secretField } = form.dataset;
  const request = requestOf(form);
  if (confirm && !(await isConfirmed(confirm, form.querySelector('button')!.textContent.trim()))) return;
  form.ariaBusy = 'true';
  const reply = await send(request);
  if (next) return location.assign(filledIn(next, reply));

  form.ariaBusy = null;
  const secret = secretField && reply[secretField];
  if (typeof secret === 'string') void reveal(secret);
  if (done) toast(done, 'good');
  form.reset();
  if (form.matches('.form')) form.querySelector('button')!.focus();
  await page.refresh();
}

export function handleForms(page: LivePage): void {
  document.addEventListener('submit', (event) => {
    const form = event.target as HTMLFormElement;
    if (!form.dataset.api) return;
    event.preventDefault();
    if (form.ariaBusy) return;
    const problem = form.querySelector('.problem');
    problem?.replaceChildren();
    submit(form, page).catch(({ message }: Error) => {
      form.ariaBusy = null;
      if (problem) problem.textContent = message;
      else toast(message, 'bad');
    });
  });

  // By a double click's second half, Stop may have become Resume.
  document.addEventListener('click', (event) => {
    if (event.detail > 1 && (event.target as Element).closest('.action')) event.preventDefault();
  });

  // A form stays busy while the next page loads, and the Back button may bring it back as it was left.
  addEventListener('pageshow', ({ persisted }) => {
    if (persisted) location.reload();
  });
}
