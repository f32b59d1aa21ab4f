// The two visitors. Each opens `url`, and then follows the page's link or submits its form if `action` says so.
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { startCrawl } from '../../../dist/crawler/start.js';
import { FormRequest, Request, Spider } from '../../../dist/index.js';

/** How long a visit may stay silent before it counts as having gone nowhere. */
const PATIENCE_MS = 5000;
const SETTINGS = {
  ROBOTSTXT_OBEY: false,
  RETRY_ENABLED: false,
  HTTPPROXY_ENABLED: false,
  URLLENGTH_LIMIT: 0,
  REFERRER_POLICY: 'strict-origin-when-cross-origin',
};

export async function crawl({ url, action }) {
  class Visitor extends Spider {
    name = 'visitor';

    *startRequests() {
      yield new Request(url, { dontFilter: true });
    }

    *parse(response) {
      const options = { callback: this.rest, dontFilter: true };
      if (action === 'follow') yield response.follow(response.css('a')[0], options);
      if (action === 'submit') yield FormRequest.fromResponse(response, options);
    }

    rest() {}
  }
  await (await startCrawl({ spider: Visitor, settings: SETTINGS, log() {} })).finished;
}

function act(action) {
  if (action === 'follow') return document.querySelector('a').click();
  const [form] = document.forms;
  const isButton = (each) => each.form === form && /^(?:submit|image)$/.test(each.type) && !each.matches(':disabled');
  form.noValidate = true;
  HTMLFormElement.prototype.requestSubmit.call(form, [...document.querySelectorAll('input, button')].find(isButton));
}

export async function openBrowser() {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM_PATH ?? '/usr/bin/chromium',
    args: ['--disable-gpu', '--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND'],
  });
  const page = await browser.newPage();
  return {
    async visit({ url, action }, ended) {
      await page.context().clearCookies();
      // With a fragment, going to the open page's address would load nothing.
      if (url.includes('#')) await page.goto('about:blank');
      // The 204 that ends a visit counts as a navigation that was aborted.
      await page.goto(url).catch(() => {});
      if (action) await page.evaluate(act, action);
      await Promise.race([ended, sleep(PATIENCE_MS, undefined, { ref: false })]);
    },
    close: () => browser.close(),
  };
}
