// A target has `samples` and `tokens` to make inputs from, and `read`, which may throw only its `refusal`.
import { head, http2, journal, robots } from './crawler-targets.js';
import { css, csv, html, sitemap, xml, xpath } from './markup-targets.js';

export const TARGETS = { html, xml, css, xpath, robots, sitemap, csv, head, http2, journal };

/** Tells whether the target took the input. Throws if it crashed. */
export async function feed(target, text) {
  try {
    await target.read(Buffer.from(text, 'latin1'));
    return true;
  } catch (error) {
    if (target.refusal && error instanceof target.refusal) return false;
    throw error;
  }
}
