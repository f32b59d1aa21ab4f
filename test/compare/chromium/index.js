// Dragline against Chromium. Each case is a small site on loopback; both visit it, and what it receives is compared.
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { cookies } from './cookies.js';
import { forms } from './forms.js';
import { links, redirects } from './requests.js';
import { serve } from './site.js';
import { crawl, openBrowser } from './visitors.js';

/**
 * A subject has an `arbitrary` of inputs and `site(input, port)`. Its `exceptions` map a sentence of the docs to a
 * function that takes that difference out of an input. A difference is stated if it goes away with them.
 */
const SUBJECTS = { link: links, redirect: redirects, cookie: cookies, form: forms };

async function statedFor(input, exceptions, run) {
  const stated = [];
  let plain = input;
  for (const [phrase, without] of Object.entries(exceptions)) {
    if (JSON.stringify(without(plain)) === JSON.stringify(plain)) continue;
    stated.push(phrase);
    plain = without(plain);
    const { ours, theirs } = await run(plain);
    if (isDeepStrictEqual(ours, theirs)) return stated;
  }
  return undefined;
}

export async function* compare({ seed, cases }) {
  const server = await serve();
  let browser;
  try {
    browser = await openBrowser();
    for (const [subject, { arbitrary, site, exceptions = {} }] of Object.entries(SUBJECTS)) {
      const run = async (input) => {
        const visit = site(input, server.port);
        const ours = await server.record(visit.pages, () => crawl(visit));
        return { ours, theirs: await server.record(visit.pages, (ended) => browser.visit(visit, ended)) };
      };
      for (const input of fc.sample(arbitrary, { seed, numRuns: cases })) {
        const { ours, theirs } = await run(input);
        const stated = isDeepStrictEqual(ours, theirs) ? undefined : await statedFor(input, exceptions, run);
        yield { subject, input, ours, theirs, stated };
      }
    }
  } finally {
    await browser?.close();
    server.close();
  }
}
