import type { LivePage } from './live-page.js';

const TYPING_PAUSE_MS = 300;

/** Keeps the page's query in step with its filters, and with a field that others depend on. */
export function handleFilters(page: LivePage): void {
  let timer: number | undefined;

  function apply(form: HTMLFormElement, delayMs: number): void {
    clearTimeout(timer);
    const filled = [...new FormData(form)].flatMap(([name, value]) => (value === '' ? [] : [[name, String(value)]]));
    timer = setTimeout(() => page.moveTo(new URLSearchParams(filled)), delayMs);
  }

  document.addEventListener('input', (event) => {
    const control = event.target as HTMLInputElement | HTMLSelectElement;
    if (control.form?.matches('[data-filters]')) apply(control.form, control.matches('select') ? 0 : TYPING_PAUSE_MS);
    if (!control.matches('[data-steers]')) return;
    const query = new URLSearchParams(location.search);
    query.set(control.name, control.value);
    void page.moveTo(query);
  });

  document.addEventListener('submit', (event) => {
    const form = event.target as HTMLFormElement;
    if (!form.matches('[data-filters]')) return;
    event.preventDefault();
    apply(form, 0);
  });
}
