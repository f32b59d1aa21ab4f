/** What pages are laid out with. */
import type { Child, PropsWithChildren } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { Icon } from './icons.js';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'idle';

interface HeadingProps {
  title: string;
  /** The pages above this one. */
  trail?: [label: string, href: string][];
  badge?: Child;
  lead?: Child;
}

/** Its children are the page's actions. */
export function Heading({ title, trail = [], badge, lead, children }: PropsWithChildren<HeadingProps>): JSX.Element {
  return (
    <div class="heading">
      <div>
        <div class="title">
          {trail.map(([label, href]) => (
            <a href={href}>{label}</a>
          ))}
          <h1>{title}</h1>
          {badge}
        </div>
        {lead && <p class="muted">{lead}</p>}
      </div>
      <div class="actions">{children}</div>
    </div>
  );
}

export interface Tab {
  label: string;
  href: string;
  count?: string;
}

export function Tabs({ tabs, current }: { tabs: Tab[]; current: string }): JSX.Element {
  return (
    <nav class="tabs" aria-label="Views">
      {tabs.map(({ label, href, count }) => (
        <a href={href} aria-current={label === current ? 'page' : undefined}>
          {label} {count && <span class="count">{count}</span>}
        </a>
      ))}
    </nav>
  );
}

export function Card({ title, aside, children }: PropsWithChildren<{ title: string; aside?: Child }>): JSX.Element {
  return (
    <section class="card" aria-label={title} id={`card-${title.toLowerCase().replaceAll(' ', '-')}`}>
      <header>
        <h2>{title}</h2>
        {aside && <div class="aside">{aside}</div>}
      </header>
      {children}
    </section>
  );
}

export interface Figure {
  label: string;
  value: string;
  note?: Child;
  href?: string;
}

export function Figures({ figures }: { figures: Figure[] }): JSX.Element {
  return (
    <dl class="figures">
      {figures.map(({ label, value, note, href }) => (
        <div>
          <dt>{href ? <a href={href}>{label}</a> : label}</dt>
          <dd>
            <b>{value}</b> {note && <small>{note}</small>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** A fact without a value is left out. */
export function Facts({ facts }: { facts: [label: string, value: Child][] }): JSX.Element {
  return (
    <dl class="facts">
      {facts
        .filter(([, value]) => value || value === 0)
        .map(([label, value]) => (
          <div>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

/** Its children say what to do next. */
export function Empty({ title, children }: PropsWithChildren<{ title: string }>): JSX.Element {
  return (
    <div class="empty">
      <b>{title}</b>
      {children && <div>{children}</div>}
    </div>
  );
}

export function Notice({ tone, children }: PropsWithChildren<{ tone: Tone }>): JSX.Element {
  return (
    <div class={`notice ${tone}`}>
      <Icon name="warning" />
      <div>{children}</div>
    </div>
  );
}

export function Badge({ tone = 'idle', children }: PropsWithChildren<{ tone?: Tone }>): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** Links to other pages of a list. One without an address is shown, but cannot be followed. */
export function Pager({
  links,
  children,
}: PropsWithChildren<{ links: Record<string, string | false> }>): JSX.Element | null {
  if (!children && !Object.values(links).some(Boolean)) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">{children}</span>
      {Object.entries(links).map(([label, href]) => (
        <a class="button" href={href || undefined}>
          {label}
        </a>
      ))}
    </nav>
  );
}
