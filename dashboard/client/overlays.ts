/** Fills the dialogs and the message line of parts/shell.tsx. */
const TOAST_MS = 6000;

function closing(dialog: HTMLDialogElement): Promise<string> {
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((done) => dialog.addEventListener('close', () => done(dialog.returnValue), { once: true }));
}

export async function isConfirmed(question: string, verb: string): Promise<boolean> {
  const dialog = document.querySelector<HTMLDialogElement>('#confirm')!;
  dialog.querySelector('p')!.textContent = question;
  dialog.querySelector('[value=yes]')!.textContent = verb;
  return (await closing(dialog)) === 'yes';
}

export async function reveal(secret: string): Promise<void> {
  const dialog = document.querySelector<HTMLDialogElement>('#reveal')!;
  const box = dialog.querySelector('input')!;
  box.value = secret;
  const closed = closing(dialog);
  box.select();
  await closed;
  box.value = '';
}

/** Shows a message for some seconds after it was last said. */
export function toast(message: string, tone: 'good' | 'bad'): void {
  const line = document.getElementById('toast')!;
  if (line.textContent !== message) line.textContent = message;
  line.className = tone;
  clearTimeout(Number(line.dataset.timer));
  line.dataset.timer = String(setTimeout(() => line.replaceChildren(), TOAST_MS));
}
