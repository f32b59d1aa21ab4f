/** The program that a job's process runs. */
import { inspect } from 'node:util';
import { handleStrays } from '../crawler/failures/process-guard.js';
import { PlatformLink } from '../crawler/stores/platform/link.js';
import { tuneForCrawling } from '../crawler/tuning.js';
import * as dragline from '../index.js';
import { attemptName } from '../protocol/job.js';
import { credentialsFromText } from '../protocol/temporal-target.js';
import { runCrawlWorker } from './crawl-worker.js';

/** Reads one of the platform's variables, and keeps it from the programs that a spider starts. */
function take(name: string, fallback?: string): string {
  const value = process.env[name] ?? fallback;
  delete process.env[name];
  if (value !== undefined) return value;
  throw new Error(`${name} is not set. This program is started by the platform, once for each attempt of a job.`);
}

tuneForCrawling();

const terminated = new AbortController();
process.on('SIGTERM', () => terminated.abort());
// These pass through `process.stderr`, where secrets are masked, as Node's own report would not.
const strays = handleStrays({
  rejection: (error) => console.error('Unhandled rejection:', error),
  exception(error) {
    process.stderr.write(`${inspect(error)}\n`);
    process.exit(1);
  },
});

const token = take('DRAGLINE_JOB_TOKEN');
const [, jobId, attempt] = token.split('_');
const temporal = {
  address: take('DRAGLINE_JOB_TEMPORAL_ADDRESS'),
  namespace: take('DRAGLINE_JOB_TEMPORAL_NAMESPACE', 'default'),
  ...credentialsFromText(take('DRAGLINE_JOB_TEMPORAL_CREDENTIALS', '')),
};
/** The password of the package index, or a token that is given as the name. */
const indexSecret = /:\/\/(?:[^:@/]*:)?([^@/]+)@/.exec(process.env.DRAGLINE_PYTHON_INDEX_URL ?? '')?.[1];
process.exit(
  await runCrawlWorker(
    temporal,
    { taskQueue: attemptName(jobId!, Number(attempt)), token },
    {
      link: new PlatformLink(take('DRAGLINE_JOB_API_URL'), token),
      dragline,
      memoryLimitMb: Number(process.env.MEMUSAGE_LIMIT_MB ?? 0),
      credentials: [token, temporal.apiKey ?? '', indexSecret ?? ''],
      strays,
      terminated: terminated.signal,
    },
  ),
);
