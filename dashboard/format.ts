/** Figures as people read them. */
export const count = (value: number): string => Math.round(value).toLocaleString('en');

export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

/** Three digits at most. */
const rounded = (value: number): string => String(Number(value.toPrecision(3)));

export function compact(value: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(Number(rounded(value)), 1)) / 3), 3);
  return `${rounded(value / 1000 ** power)}${['', 'k', 'M', 'G'][power]}`;
}

export function bytes(value: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), 4);
  const scaled = value / 1024 ** power;
  return `${scaled >= 100 ? Math.round(scaled) : rounded(scaled)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

export const cores = (millis: number): string => `${Number((millis / 1000).toFixed(2))}`;

/** Never 100% for less than all, nor 0% for more than none. */
export function percent(share: number): string {
  if (share > 0 && share < 0.001) return '<0.1%';
  return `${Math.floor(share * 1000 + 1e-6) / 10}%`;
}

export function duration(seconds: number): string {
  if (seconds < 0.9995) return `${Math.max(Math.round(seconds * 1000), 0)} ms`;
  if (seconds < 9.95) return `${Number(seconds.toFixed(1))} s`;
  const whole = Math.round(seconds);
  const two = (size: number, unit: string, partSize: number, partUnit: string): string => {
    const part = Math.floor((whole % size) / partSize);
    return `${Math.floor(whole / size)} ${unit}${part > 0 ? ` ${part} ${partUnit}` : ''}`;
  };
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return two(60, 'min', 1, 's');
  return whole < 86_400 ? two(3600, 'h', 60, 'min') : two(86_400, 'd', 3600, 'h');
}

export function secondsBetween(from: string, to: string | null, now: number = Date.now()): number {
  return ((to === null ? now : Date.parse(to)) - Date.parse(from)) / 1000;
}

export function relative(moment: string, now: number = Date.now()): string {
  const seconds = secondsBetween(moment, null, now);
  if (Math.abs(seconds) < 2) return 'just now';
  const span = duration(Math.round(Math.abs(seconds)))
    .split(' ', 2)
    .join(' ');
  return seconds > 0 ? `${span} ago` : `in ${span}`;
}

export function rate(perSecond: number): string {
  if (perSecond > 0 && perSecond < 1) return `${rounded(Math.max(Math.round(perSecond * 600) / 10, 0.1))}/min`;
  return `${perSecond < 10 ? Number(perSecond.toFixed(1)) : count(perSecond)}/s`;
}

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;
}

export const firstLine = (text: string): string => clip(text.split('\n', 1)[0]!, 240);

/** Any value as text. Data must pass through here: JSX would take an object in it for markup. */
export function valueText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}
