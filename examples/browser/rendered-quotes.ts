// Needs `npm install playwright-core`, which cannot be bundled, so this lies outside spiders/:
//   dragline runspider rendered-quotes.ts -s CHROMIUM_PATH=/usr/bin/chromium -O quotes.json
import { type Crawler, DownloadError, type DownloadHandler, Request, Response, Spider } from 'dragline';
import { type Browser, type BrowserContext, chromium } from 'playwright-core';

declare module 'dragline' {
  interface RequestMeta {
    /** A CSS selector. The page counts as rendered once something matches it. */
    waitFor?: string;
  }
}

/** Renders a page in Chromium. The middleware still run around it: robots.txt, cookies, retries and delays all hold. */
export class ChromiumHandler implements DownloadHandler {
  readonly #path: string | undefined;
  #browser!: Browser;

  constructor({ settings }: Crawler) {
    this.#path = settings.get<string>('CHROMIUM_PATH');
  }

  async openSpider(): Promise<void> {
    // Ctrl-C is the crawl's to handle: it lets the pages in flight finish first.
    const signals = { handleSIGINT: false, handleSIGTERM: false };
    this.#browser = await chromium.launch({ executablePath: this.#path, ...signals });
  }

  async closeSpider(): Promise<void> {
    await this.#browser.close();
  }

  async download(request: Request, signal: AbortSignal): Promise<Response> {
    const context = await this.#browser.newContext({ userAgent: request.headers.get('user-agent') });
    const close = (): Promise<void> => context.close().catch(() => {});
    signal.addEventListener('abort', close);
    try {
      signal.throwIfAborted();
      return await render(context, request);
    } catch (cause) {
      // This code tells the built-in `retry` that another try may help.
      throw new DownloadError('connection', request.url, (cause as Error).message.split('\n')[0]!, { cause });
    } finally {
      await close();
    }
  }
}

async function render(context: BrowserContext, request: Request): Promise<Response> {
  // DOWNLOAD_TIMEOUT is the one clock, and it arrives by the signal.
  context.setDefaultTimeout(0);
  const pairs = [...(request.headers.get('cookie') ?? '').matchAll(/([^\s;=]+)=([^;]*)/g)];
  const url = new URL('/', request.url).href;
  await context.addCookies(pairs.map(([, name, value]) => ({ name: name!, value: value!, url })));
  const page = await context.newPage();
  const main = await page.goto(request.url);
  if (main?.ok() && request.meta.waitFor) await page.waitForSelector(request.meta.waitFor);
  const stayed = new URL(page.url()).origin === new URL(request.url).origin;
  const headers = { 'content-type': 'text/html', 'set-cookie': stayed ? await main?.headerValues('set-cookie') : [] };
  return new Response(page.url(), { status: main?.status(), headers, body: await page.content(), flags: ['rendered'] });
}

/** Reads a page whose quotes are put there by a script. */
export class RenderedQuotes extends Spider {
  name = 'rendered-quotes';
  customSettings = { DOWNLOAD_HANDLERS: { chromium: ChromiumHandler }, CONCURRENT_REQUESTS: 4 };

  *startRequests() {
    const meta = { downloadHandler: 'chromium', waitFor: 'p.quote' };
    yield new Request(`${this.args.site ?? 'http://127.0.0.1:8000'}/scripted/`, { meta });
  }

  *parse(response: Response) {
    for (const text of response.css('p.quote::text').getAll()) yield { text };
  }
}
