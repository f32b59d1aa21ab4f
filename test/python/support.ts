import { readFileSync } from 'node:fs';
import { afterAll, beforeAll } from 'vitest';
import { crawlPids, Platform } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { deployScrapy, RELEASES, scrapyBundle } from './projects.js';

export const projectOn = (release = RELEASES.at(-1)!) => `scrapy-${release.replaceAll('.', '-')}`;

/** One `up` for a test file, with a project for each release of Scrapy. */
export function useScrapyPlatform() {
  const platform = new Platform();
  beforeAll(async () => {
    const { api } = await platform.start();
    await Promise.all(
      RELEASES.map((release) => deployScrapy(api, projectOn(release), scrapyBundle('crawls', release))),
    );
  });
  afterAll(() => platform.stop());
  return platform;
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
