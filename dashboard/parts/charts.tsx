/** Charts as SVG that stretches to its box. Their sizes are attributes, since the page's policy forbids inline styles. */
import type { Child, PropsWithChildren } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Tone } from './blocks.js';

const clamped = (share: number): number => Number((Math.min(Math.max(share || 0, 0), 1) * 100).toFixed(2));

interface MeterProps {
  share: number;
  /** A part of `share`, drawn stronger. */
  part?: number;
  mark?: number;
  tone?: Tone;
}

/** It repeats a figure that stands beside it, so a screen reader skips it. */
export function Meter({ share, part = share, mark, tone = 'busy' }: MeterProps): JSX.Element {
  return (
    <svg class={`meter ${tone}`} aria-hidden="true">
      <rect class="track" width="100%" />
      <rect class="whole" width={`${clamped(share)}%`} />
      <rect class="part" width={`${clamped(part)}%`} />
      {mark !== undefined && <line x1={`${clamped(mark)}%`} x2={`${clamped(mark)}%`} y2="100%" />}
    </svg>
  );
}

/** The least round number at or above `value` whose half is whole too. */
export function axisTop(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  const steps = unit === 1 ? [2, 4, 6, 8, 10] : [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10];
  return steps.map((step) => Math.round(step * unit)).find((top) => top >= value)!;
}

interface AxesProps {
  label: string;
  top: number;
  format(value: number): string;
  from: Child;
  to: Child;
}

function Axes({ label, top, format, from, to, children }: PropsWithChildren<AxesProps>): JSX.Element {
  return (
    <div class="chart">
      <div class="levels" aria-hidden="true">
        <span>{format(top)}</span>
        <span>{format(top / 2)}</span>
        <span>0</span>
      </div>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label={label}>
        <path class="rules" d="M0 0H100M0 50H100M0 100H100" />
        {children}
      </svg>
      <div class="span">
        <span>{from}</span>
        <span>{to}</span>
      </div>
    </div>
  );
}

export interface Point {
  /** From 0 to 1. */
  x: number;
  value: number;
  limit?: number;
  /** Shown under the pointer. */
  note: string;
}

export function LineChart({ points, ...axes }: AxesProps & { points: Point[] }): JSX.Element {
  const y = (value: number): number => clamped(1 - value / axes.top);
  const line = points.map(({ x, value }) => `${clamped(x)} ${y(value)}`).join('L');
  const limits = points.filter(({ limit }) => limit).map(({ x, limit }) => `H${clamped(x)}V${y(limit!)}`);
  const middle = (index: number): number =>
    ((points[index - 1]?.x ?? -points[0]!.x) + (points[index]?.x ?? 2 - points.at(-1)!.x)) / 2;
  return (
    <Axes {...axes}>
      {points.length > 0 && <path class="area" d={`M${line}V100H${clamped(points[0]!.x)}Z`} />}
      {points.length > 0 && <path class="line" d={`M${line}${points.length === 1 ? 'h0.01' : ''}`} />}
      {limits.length > 0 && <path class="limit" d={`M0 ${limits[0]!.split('V')[1]}${limits.join('')}H100`} />}
      {points.map(({ note }, index) => (
        <rect class="probe" x={clamped(middle(index))} width={clamped(middle(index + 1) - middle(index))} height="100">
          <title>{note}</title>
        </rect>
      ))}
    </Axes>
  );
}

export interface Bar {
  value: number;
  note: string;
  tone?: Tone;
  href?: string;
}

/** A few bars keep their width, and leave the room to their left empty. */
export function BarChart({ bars, ...axes }: AxesProps & { bars: Bar[] }): JSX.Element {
  const width = 1 / Math.max(bars.length, 8);
  const start = (index: number): number => 1 - (bars.length - index) * width;
  return (
    <Axes {...axes}>
      {bars.map(({ value, note, tone = 'busy', href }, index) => {
        // A bar that leads somewhere stays visible at zero.
        const height = Math.max(clamped(value / axes.top), href ? 2 : 0);
        return (
          <a href={href} class={tone} tabindex={-1} aria-label={note}>
            <title>{note}</title>
            <rect class="probe" x={clamped(start(index))} width={clamped(width)} height="100" />
            <rect
              class="bar"
              x={clamped(start(index) + width * 0.15)}
              width={clamped(width * 0.7)}
              y={100 - height}
              height={height}
            />
          </a>
        );
      })}
    </Axes>
  );
}
