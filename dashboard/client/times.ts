const two = (value: number): string => String(value).padStart(2, '0');

export function localizeTime(element: HTMLTimeElement): void {
  const at = new Date(element.dateTime);
  const clock = `${two(at.getHours())}:${two(at.getMinutes())}:${two(at.getSeconds())}`;
  element.title = `${at.getFullYear()}-${two(at.getMonth() + 1)}-${two(at.getDate())} ${clock}`;
  if (element.dataset.show) element.textContent = element.dataset.show === 'clock' ? clock : element.title;
}

/** Puts the server's UTC times in the reader's zone. */
export function localizeTimes(root: ParentNode): void {
  root.querySelectorAll('time').forEach(localizeTime);
}
