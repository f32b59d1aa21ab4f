import { setTimeout as sleep } from 'node:timers/promises';
import { type Browser, chromium } from 'playwright-core';
import type { Crawler } from '../../crawler.js';
import { Fault } from '../../downloader/errors.js';
import { SetupError } from '../../errors.js';
import { firstLine } from '../faults.js';
import { findChromium } from './find.js';
import { ChromiumProcess } from './process.js';

/** A first start on a fraction of a core reads 300 MB from disk. */
const START_TIMEOUT_MS = 90_000;

export interface Started {
  browser: Browser;
  /** Undefined for a remote browser. */
  process?: ChromiumProcess;
}

/** Starts the browsers of one crawl, or connects to them. */
export class Starter {
  #sandbox: boolean;
  #process: ChromiumProcess | undefined;

  constructor(private readonly crawler: Crawler) {
    this.#sandbox = crawler.settings.get('RENDER_SANDBOX') ?? true;
  }

  async start(): Promise<Started> {
    const { settings } = this.crawler;
    const remote = settings.get('RENDER_CDP_URL');
    if (remote) return connect(remote);
    const path = findChromium(settings.get('CHROMIUM_PATH'), process.env);
    try {
      return await this.#launch(path);
    } catch (error) {
      if (!this.#sandbox || !/sandbox|namespace|zygote/i.test((error as Error).message)) throw error;
      const cause = "Chromium's sandbox needs a user other than root, and user namespaces";
      if (settings.get('RENDER_SANDBOX')) throw new SetupError(`RENDER_SANDBOX is true and cannot be met. ${cause}.`);
      this.crawler.getLogger('render').info('%s. This system does not give both, so it runs without.', cause);
      this.#sandbox = false;
      return this.#launch(path);
    }
  }

  /** Ends a start that is under way. */
  abort(): void {
    this.#process?.close();
  }

  async #launch(path: string): Promise<Started> {
    const heapMegabytes = Math.floor(this.crawler.state().memoryLimitBytes / 2 ** 20 / 2);
    const process = new ChromiumProcess(path, { sandbox: this.#sandbox, heapMegabytes });
    this.#process = process;
    try {
      const options = { timeout: START_TIMEOUT_MS, isLocal: true, artifactsDir: process.folder };
      const browser = await chromium.connectOverCDP(process, options);
      this.crawler.stats.setValue('render/sandbox', this.#sandbox ? 'on' : 'off');
      return { browser, process };
    } catch (error) {
      process.close();
      // Its last words may still be in the pipe.
      await Promise.all([process.gone, sleep(50)]);
      const words = process.output.trim().replaceAll('\n', ' ') || firstLine(error);
      throw new Fault('browser', `${path} did not start: ${words}`);
    } finally {
      this.#process = undefined;
    }
  }
}

async function connect(address: string): Promise<Started> {
  if (!/^(?:https?|wss?):\/\//.test(address) || !URL.canParse(address)) {
    throw new SetupError('RENDER_CDP_URL must be an http, https, ws or wss URL, such as http://browser:9222.');
  }
  try {
    return { browser: await chromium.connectOverCDP(address, { timeout: START_TIMEOUT_MS }) };
  } catch (error) {
    // The address may hold a token.
    const reason = firstLine(error).replace(/\b(?:https?|wss?):\/\/\S+/g, 'it');
    throw new Fault('browser', `the browser at ${new URL(address).host} (RENDER_CDP_URL) cannot be reached: ${reason}`);
  }
}
