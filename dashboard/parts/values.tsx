/** Single values that need more than text. */
import type { PropsWithChildren } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { relative } from '../format.js';
import { webAddress } from '../paths.js';
import { Icon } from './icons.js';

export function Ago({ at }: { at: string }): JSX.Element {
  return <time datetime={at}>{relative(at)}</time>;
}

/** In UTC, until the client script puts it in the reader's zone. */
export function Moment({ at, show = 'date' }: { at: string; show?: 'date' | 'clock' }): JSX.Element {
  return (
    <time datetime={at} data-show={show}>
      {show === 'date' ? at.slice(0, 19).replace('T', ' ') : at.slice(11, 19)}
    </time>
  );
}

export function OutsideLink({ href, children }: PropsWithChildren<{ href: string }>): JSX.Element {
  return (
    <a class="outside" href={href} target="_blank" rel="noreferrer">
      {children}
      <Icon name="outside" />
    </a>
  );
}

/** Text from a crawl, which is a link only if it is a web address. */
export function Crawled({ text }: { text: string }): JSX.Element {
  const href = webAddress(text);
  if (!href) return <>{text}</>;
  return (
    <a href={href} target="_blank" rel="noreferrer nofollow">
      {text}
    </a>
  );
}
