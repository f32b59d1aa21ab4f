/** `g` and a letter go to a section, `n` starts a job, and `/` goes to the page's search box. */
export function handleKeys(): void {
  let previous = '';
  document.addEventListener('keydown', (event) => {
    const isTyping = (event.target as Element).closest('input, textarea, select, dialog');
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const attribute = previous === 'g' ? 'data-go' : 'data-key';
    previous = event.key;
    const selector = event.key === '/' ? 'input[type=search]' : `[${attribute}="${CSS.escape(event.key)}"]`;
    const target = document.querySelector<HTMLElement>(selector);
    if (!target) return;
    event.preventDefault();
    target.focus();
    target.click();
  });
}
