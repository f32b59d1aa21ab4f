import type { JSX } from 'hono/jsx/jsx-runtime';

const PATHS = {
  overview: 'M2.5 2.5h4.5v6h-4.5zM9.5 2.5h4v3h-4zM9.5 8h4v5.5h-4zM2.5 11h4.5v2.5h-4.5z',
  jobs: 'M6 4h7.5M6 8h7.5M6 12h7.5M2.5 4h.5M2.5 8h.5M2.5 12h.5',
  dispatch: 'M2 8h4l3-4h5M6 8l3 4h5M12 2l2 2-2 2M12 10l2 2-2 2',
  hosts: 'M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM2.5 8h11M8 2.5c-3 3-3 8 0 11M8 2.5c3 3 3 8 0 11',
  projects: 'M2 4.5a1 1 0 0 1 1-1h3l1.5 2h5.5a1 1 0 0 1 1 1v5.5a1 1 0 0 1-1 1h-10a1 1 0 0 1-1-1z',
  code: 'M5 4.5l-3.5 3.5 3.5 3.5M11 4.5l3.5 3.5-3.5 3.5M9 3l-2 10',
  plus: 'M8 3v10M3 8h10',
  play: 'M5 4l7 4-7 4z',
  stop: 'M4.5 4.5h7v7h-7z',
  again: 'M13 8a5 5 0 1 1-1.7-3.75M12 1.5v3h-3',
  download: 'M8 2.5v8M4.5 7l3.5 3.5 3.5-3.5M3 13.5h10',
  outside: 'M6 4h6v6M12 4l-8 8',
  warning: 'M8 2.5l6 10.5h-12zM8 6.5v3M8 11.2v.1',
  theme: 'M8 2.5a5.5 5.5 0 1 0 5.5 6.5 4.5 4.5 0 0 1-5.5-6.5z',
  leave: 'M6.5 2.5h-3.5v11h3.5M7 8h7M11 5l3 3-3 3',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class={`icon ${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
