import { setTimeout as sleep } from 'node:timers/promises';
import { buildFailure } from '../../protocol/python-bundle.js';
import { type ApiClient, path, Unreachable } from './api-client.js';
import type { Loose } from './define.js';
import { printable } from './output.js';

const POLL_MS = 500;
const MAX_FAILURES = 240;

/** Follows the job that builds a Scrapy project, also across a restart of the API, and gives the version. */
export async function awaitBuild(api: ApiClient, project: string, id: string): Promise<Loose> {
  let said = '';
  const say = (news: string): void => {
    if (news !== said) process.stderr.write(`${printable(news)}\n`);
    said = news;
  };
  for (let failures = 0; ; await sleep(POLL_MS)) {
    try {
      const job = await api.json<Loose>('GET', path`/api/jobs/${id}`);
      failures = 0;
      if (job.status === 'ERROR' || job.status === 'STOPPED')
        throw new Error(buildFailure({ id, error: job.error, finishReason: job.finishReason }));
      if (job.status === 'COMPLETED') {
        const { versions } = await api.json<Loose>('GET', path`/api/projects/${project}/versions`);
        return versions.find(({ name }: Loose) => name === job.version) ?? { name: job.version, spiders: [] };
      }
      say(
        job.holdReason
          ? `Job ${id} waits: ${job.holdReason.message}`
          : `Job ${id} installs the packages and lists the spiders`,
      );
    } catch (error) {
      if (!(error instanceof Unreachable) || ++failures > MAX_FAILURES) throw error;
      say(`${error.message} Waiting for it.`);
    }
  }
}
