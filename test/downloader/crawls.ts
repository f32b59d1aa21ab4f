import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { startCrawl } from '../../crawler/start.js';
import {
  DontCloseSpider,
  type DownloadError,
  type Failure,
  Request,
  type RequestOptions,
  type Response,
  type SettingsInput,
  Spider,
} from '../../index.js';
import { temporaryFolder } from './servers.js';

const QUIET = { ROBOTSTXT_OBEY: false, RETRY_BACKOFF: 0, HTTPPROXY_ENABLED: false, STATS_DUMP: false };
const CLI = fileURLToPath(new URL('../../bin/dragline.js', import.meta.url));

type Target = string | [url: string, options: RequestOptions];

/** Starts a crawl of these requests, and gathers what reaches the callback and the errback. */
export async function begin(targets: Target[], settings: SettingsInput = {}, fields: object = {}) {
  const responses: Response[] = [];
  const errors: DownloadError[] = [];
  const logs: string[] = [];
  class Fetcher extends Spider {
    name = 'fetcher';

    constructor() {
      super();
      Object.assign(this, fields);
    }

    override *startRequests() {
      for (const target of targets) {
        const [url, options] = typeof target === 'string' ? [target, {}] : target;
        yield new Request(url, { errback: this.failed, ...options });
      }
    }

    override parse(response: Response) {
      responses.push(response);
    }

    failed({ error }: Failure) {
      errors.push(error as DownloadError);
    }
  }
  const running = await startCrawl({
    spider: Fetcher,
    settings: { ...QUIET, HTTPERROR_ALLOW_ALL: true, ...settings },
    log: ({ level, message }) => logs.push(`${level} ${message}`),
  });
  onTestFinished(async () => {
    running.stop('test over');
    await running.finished;
  });
  return { running, responses, errors, logs };
}

/** The same, to its end. */
export async function crawl(targets: Target[], settings: SettingsInput = {}, fields: object = {}) {
  const { running, ...gathered } = await begin(targets, settings, fields);
  return { ...gathered, stats: (await running.finished).stats };
}

/** One request's response. Rejects with what reached its errback. */
export async function fetchOne(url: string, settings: SettingsInput = {}, options: RequestOptions = {}) {
  const { responses, errors } = await crawl([[url, options]], settings);
  if (errors[0]) throw errors[0];
  return responses[0]!;
}

/** A crawl that stays open, for requests that must go one after another. */
export async function session(settings: SettingsInput = {}, fields: object = {}) {
  const stayOpen = ({ signals }) => {
    signals.connect('spiderIdle', () => {
      throw new DontCloseSpider();
    });
  };
  const { running, logs } = await begin([], { EXTENSIONS: [stayOpen], ...settings }, fields);
  const get = (url: string, options?: RequestOptions) => running.crawler.download(new Request(url, options));
  return { running, crawler: running.crawler, get, logs };
}

/** Crawls with the command line, for what only a new process takes in. `before` is a command that starts it. */
export async function crawlInProcess(
  urls: string[],
  settings: object,
  { env = {}, before = [] as string[], fields = '' } = {},
) {
  const cwd = temporaryFolder();
  const members = `${fields} name = 'own'; startUrls = ${JSON.stringify(urls)}; *parse({ url }) { yield { url }; }`;
  writeFileSync(
    join(cwd, 'own.ts'),
    `import { Spider } from 'dragline'; export class Own extends Spider { ${members} }`,
  );
  const flags = Object.entries({ ...QUIET, ...settings }).flatMap(([name, value]) => ['-s', `${name}=${value}`]);
  const [command, ...args] = [...before, process.execPath, CLI, 'runspider', 'own.ts', '-O', 'pages.json', ...flags];
  const { stderr } = await promisify(execFile)(command!, args, { cwd, env: { ...process.env, ...env } });
  return { pages: JSON.parse(readFileSync(join(cwd, 'pages.json'), 'utf8')) as { url: string }[], log: stderr };
}
