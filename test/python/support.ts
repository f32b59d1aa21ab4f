import { readFileSync } from 'node:fs';
import { afterAll, beforeAll } from 'vitest';
import { crawlPids, Platform } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { RELEASES, scrapyBundle } from './projects.js';

/** One `up` for a test file. `projectOn` deploys the tests' project on a release of Scrapy, once, and names it. */
export function useScrapyPlatform() {
  const platform = new Platform();
  const { api } = platform;
  const deployed = new Map<string, Promise<unknown>>();
  beforeAll(async () => void (await platform.start()));
  afterAll(() => platform.stop());
  async function projectOn(release = RELEASES.at(-1)!): Promise<string> {
    const name = `scrapy-${release.replaceAll('.', '-')}`;
    if (!deployed.has(name)) deployed.set(name, api.deploy(name, scrapyBundle('crawls', release)));
    await deployed.get(name);
    return name;
  }
  return { api, projectOn };
}

function isRunning(pid: number): boolean {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Kills one of a running job's two processes, and waits until both have gone. */
export async function kill(jobId: string, which: 'node' | 'python'): Promise<void> {
  const [node] = crawlPids(jobId);
  const python = Number.parseInt(readFileSync(`/proc/${node}/task/${node}/children`, 'utf8'), 10);
  process.kill(which === 'node' ? node! : python, 'SIGKILL');
  await until(() => !isRunning(node!) && !isRunning(python));
}
