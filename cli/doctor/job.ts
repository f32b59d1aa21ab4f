/** Runs a tiny job as a user would, in a project that is deleted afterwards. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ENDED_STATUSES } from '../../protocol/job.js';
import { buildBundle } from '../authoring/project/bundle.js';
import { type ApiClient, Unreachable } from '../client/api-client.js';
import type { Loose } from '../client/define.js';
import { Fault, type Notes } from './report.js';

export interface Trial {
  /** In place of the worker's DRAGLINE_IMAGE. */
  image: string | undefined;
  timeoutSeconds: number;
  /** An address that the job should be unable to reach. */
  temporal: string | undefined;
  interrupted: AbortSignal;
}

/** Holds that waiting seldom mends. One try at an image or a Job may fail by chance, so they get a few seconds. */
const LASTING = /^(image_pull|pod_refused|no_nodes|cluster_(forbidden|invalid|name_taken))$/;
const LASTING_MS = 5000;
const POLL_MS = 250;

async function awaitEnd(api: ApiClient, id: string, { timeoutSeconds, interrupted }: Trial): Promise<Loose> {
  const deadline = Date.now() + timeoutSeconds * 1000;
  let job: Loose = {};
  for (let hopefulAt = Date.now(); Date.now() < deadline; await sleep(POLL_MS)) {
    if (interrupted.aborted) throw new Fault('Interrupted');
    job = await api.json<Loose>('GET', `/api/jobs/${id}`).catch((error) => {
      if (error instanceof Unreachable) return job;
      throw error;
    });
    if (ENDED_STATUSES.includes(job.status)) return job;
    if (!LASTING.test(job.holdReason?.code ?? '')) hopefulAt = Date.now();
    if (job.holdReason?.code === 'too_large' || Date.now() - hopefulAt > LASTING_MS)
      throw new Fault(`The job cannot start. ${job.holdReason.message}`);
  }
  const cause = job.holdReason?.message ?? job.attempts?.findLast(({ message }: Loose) => message)?.message;
  throw new Fault(
    `The job is still ${job.status ?? 'unseen'} after ${timeoutSeconds} s${cause ? `. ${cause}` : ''}`,
    job.status === 'IN_QUEUE' && job.attempt === 0
      ? 'Make room for a TINY job, or pass a longer --timeout.'
      : 'Check that jobs can reach DRAGLINE_JOB_API_URL. If the image is still being pulled, pass a longer --timeout.',
  );
}

async function judge(api: ApiClient, job: Loose, { image, temporal }: Trial, notes: Notes): Promise<void> {
  const [item] = await api.json<Loose[]>('GET', `/api/jobs/${job.id}/items`, { query: { format: 'json' } });
  if (job.status !== 'COMPLETED' || item?.state !== 'well') {
    throw new Fault(
      `The job ended as ${job.status} with ${job.itemCount} items: ${job.error ?? job.finishReason}`,
      "Check that the image is built on this release's, and that jobs can reach DRAGLINE_JOB_API_URL.",
    );
  }
  const seconds = (Date.parse(job.finishedAt) - Date.parse(job.createdAt)) / 1000;
  notes.ok(`A TINY job ran${image ? ` on ${image}` : ''} and stored its item, in ${seconds.toFixed(1)} s`);
  if (job.attempt > 1)
    notes.warn(`It took ${job.attempt} attempts: ${job.attempts[0].message}`, "Read the worker's log for the cause.");
  if (item.reachesTemporal) {
    notes.warn(
      `The job could connect to Temporal at ${temporal}, which asks for no credentials, so a spider can end any project's workflows`,
      "Use a network plugin that enforces the jobs' NetworkPolicy and leave Temporal's port closed in it, or have Temporal require credentials.",
    );
  }
}

export async function checkJob(api: ApiClient, trial: Trial, notes: Notes): Promise<void> {
  const { bytes } = await buildBundle(fileURLToPath(new URL('assets/spider.js', import.meta.url)));
  const project = `dragline-doctor-${randomBytes(4).toString('hex')}`;
  const route = `/api/projects/${project}`;
  await api.json('POST', '/api/projects', { body: { name: project } });
  let id: string | undefined;
  try {
    await api.json('POST', `${route}/versions`, { bytes });
    if (trial.image) await api.json('PATCH', route, { body: { image: trial.image } });
    const args = { temporal: trial.temporal };
    ({ id } = await api.json<Loose>('POST', '/api/jobs', { body: { project, spider: 'doctor', tier: 'TINY', args } }));
    await judge(api, await awaitEnd(api, id!, trial), trial, notes);
  } finally {
    try {
      if (id) await api.json('POST', `/api/jobs/${id}/stop`);
      await api.json('DELETE', route);
    } catch (error) {
      notes.warn(
        `Its project is left: ${(error as Error).message}`,
        `Run \`dragline projects delete ${project} --yes\`.`,
      );
    }
  }
}
