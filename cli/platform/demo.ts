import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { DataFolder } from '../../embedded/data-folder.js';
import { ENDED_STATUSES, type JobStatus } from '../../protocol/job.js';
import type { Log } from '../../protocol/log.js';
import { buildBundle } from '../authoring/project/bundle.js';
import type { ApiClient } from '../client/api-client.js';
import type { Lifetime } from './lifetime.js';

const PATIENCE_MS = 60_000;
/** Beside the API's default port. The README and the tutorial name it. */
const SITE_PORT = 8471;
const EXAMPLES = '../../../examples/';

interface DemoJob {
  id: string;
  status: JobStatus;
  itemCount: number;
  error: string | null;
  holdReason: { message: string } | null;
  history: { status: JobStatus }[];
}

const say = (line: string): boolean => process.stdout.write(`${line}\n`);

/** Serves the bundled site at the same address each time, so that the example jobs can be run again. */
export async function serveDemoSite(lifetime: Lifetime, folder: DataFolder): Promise<string> {
  const { startSite } = await import(new URL(`${EXAMPLES}site/server.js`, import.meta.url).href);
  const port = folder.ports.demoSite ?? SITE_PORT;
  const site: { url: string; close(): Promise<void> } = await startSite({ port }).catch(() => startSite({ port: 0 }));
  lifetime.onStop(() => site.close());
  folder.savePorts({ demoSite: Number(new URL(site.url).port) });
  return site.url;
}

async function watch(api: ApiClient, id: string, stopping: AbortSignal): Promise<DemoJob> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let shown = 0; ; await sleep(100, undefined, { signal: stopping })) {
    const job = await api.json<DemoJob>('GET', `/api/jobs/${id}`);
    for (const { status } of job.history.slice(shown)) say(`  ${status}`);
    shown = job.history.length;
    if (ENDED_STATUSES.includes(job.status) || Date.now() > deadline) return job;
  }
}

/** On an empty platform, deploys the examples and runs one, all through the REST API. */
export async function runDemo(lifetime: Lifetime, api: ApiClient, site: string, log: Log): Promise<void> {
  if ((await api.json<{ projects: unknown[] }>('GET', '/api/projects')).projects.length > 0) return;
  const { bytes, manifest } = await buildBundle(fileURLToPath(new URL(EXAMPLES, import.meta.url)));
  await api.send('POST', '/api/projects/examples/versions', { bytes });
  say(`Deployed the project "examples": ${manifest.spiders.join(', ')}`);

  // The site is on this machine, where a company's proxy cannot reach it.
  const settings = { HTTPPROXY_ENABLED: false };
  const body = { project: 'examples', spider: 'quotes', args: { site }, settings, tier: 'XSMALL' };
  const { id } = await api.json<DemoJob>('POST', '/api/jobs', { body });
  say(`Job ${id} crawls ${site} with the spider "quotes"`);
  const job = await watch(api, id, lifetime.stopping);
  if (job.status !== 'COMPLETED') {
    log.warn(`The demo's job is ${job.status}: ${job.error ?? job.holdReason?.message ?? 'it takes unusually long'}`);
    return;
  }
  say(`The first of its ${job.itemCount} items:`);
  const items = await (await api.send('GET', `/api/jobs/${id}/items`, { query: { limit: 3 } })).text();
  say(items.trimEnd().replace(/^/gm, '  '));
}
