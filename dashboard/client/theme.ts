/** The choice is a cookie, so that the server's next page has it before the first paint. */
export function handleTheme(): void {
  document.getElementById('theme')?.addEventListener('click', () => {
    const { dataset } = document.documentElement;
    const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
    dataset.theme = (dataset.theme ?? system) === 'dark' ? 'light' : 'dark';
    // Choosing what the system has means following the system again.
    const seconds = dataset.theme === system ? 0 : 365 * 24 * 3600;
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API needs HTTPS
    document.cookie = `dragline-theme=${dataset.theme}; path=/; samesite=lax; max-age=${seconds}`;
  });
}
