// Where parse5 is no oracle: today's `select`, stray end tags in tables, and fragments.
import fc from 'fast-check';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseHtml } from '../../spider/markup/html/index.js';
import { launchBrowser } from '../support/browser.js';
import { outline } from './trees.js';

let browser: Browser;
let tab: Page;

beforeAll(async () => {
  browser = await launchBrowser();
  tab = await browser.newPage();
}, 120_000);
afterAll(() => browser?.close());

/** The outlines of what is inside the body of each document, or inside a template that is given the markup. */
function outlinesByChromium(inputs: string[], isFragment: boolean) {
  return tab.evaluate(
    ([inputs, isFragment]) => {
      const lines = (node, depth) =>
        [...(node.content ?? node).childNodes].flatMap((child) =>
          child.localName ? [`${depth} <${child.localName}>`, ...lines(child, depth + 1)] : [`${depth} "${child.data}`],
        );
      const template = (innerHTML) => Object.assign(document.createElement('template'), { innerHTML });
      return inputs.map((html) =>
        lines(isFragment ? template(html) : new DOMParser().parseFromString(html, 'text/html').body, 3),
      );
    },
    [inputs, isFragment] as const,
  );
}

test.each([
  ['a select', '<select>', 'select option optgroup span b div p hr input button textarea datalist', false],
  ['a select in a table', '<table><td><select>', 'select option table tr td caption a input', false],
  ['stray ends of sections', '<table><tr>', 'thead tbody tfoot tr td', false],
  ['a template in a table', '<table><td><template>', 'table caption tr td template b', false],
  ['rows', '<tr>', 'tr td th tbody table div b p select', true],
  ['cells', '<td>', 'tr td th caption table a li', true],
  ['sections', '<tbody>', 'thead tbody tr td colgroup col caption span', true],
])(
  "the parser gives Chromium's tree for %s",
  async (_, start, names, isFragment) => {
    const pieces = names.split(' ').flatMap((name) => [`<${name}>`, `<${name}>`, `</${name}>`]);
    const soup = fc.array(fc.constantFrom(...pieces, 'x', 'x'), { maxLength: 12, size: 'max' });
    const inputs = fc.sample(soup, { seed: 1, numRuns: 400 }).map((parts) => start + parts.join(''));
    const expected = await outlinesByChromium(inputs, isFragment);
    for (const [index, html] of inputs.entries()) {
      expect(outline(parseHtml(Buffer.from(html))).slice(3), html).toEqual(expected[index]);
    }
  },
  60_000,
);
