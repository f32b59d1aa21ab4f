import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished, vi } from 'vitest';
import type { Cluster, JobExit, JobSpec } from '../../dispatch/cluster.js';
import { TIERS } from '../../dispatch/tiers.js';
import { attemptName } from '../../protocol/job.js';

export const JOB_SCRIPT = fileURLToPath(new URL('fixtures/job.js', import.meta.url));

export interface Subject {
  /** A cluster whose jobs run JOB_SCRIPT. Two with one installation stand for two workers, or for a restart. */
  connect(installation: string): Promise<Cluster>;
  /** An address of this machine that jobs can reach. */
  host: string;
  /** Sends the job SIGTERM, as a drain does. */
  disrupt(cluster: any, name: string): Promise<unknown>;
}

export const randomId = () => randomBytes(5).toString('hex');
export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 90_000, interval: 100 });

/** A cluster of a new installation, and a server that hears from its jobs. Both are cleared after the test. */
export async function arrange(subject: Subject) {
  const installation = randomId();
  const cluster = await subject.connect(installation);
  const reports: any[] = [];
  const server = createServer(async (request, response) => {
    reports.push(await json(request).catch(() => ({})));
    response.end();
  });
  await once(server.listen(0, subject.host), 'listening');
  onTestFinished(async () => {
    await Promise.all((await cluster.listJobs()).map(({ name }) => cluster.deleteJob(name)));
    server.close();
  });

  function spec(behaviour = 'wait', overrides: Partial<JobSpec> = {}): JobSpec {
    const jobId = randomId();
    const name = attemptName(jobId, 1);
    const url = `http://${subject.host}:${(server.address() as any).port}/`;
    const env = { BEHAVIOUR: behaviour, REPORT_URL: url, JOB_NAME: name, ...overrides.env };
    const defaults = { project: 'shop', spider: 'books', tier: 'TINY', token: 'the-token', secretEnv: {} } as const;
    return { name, jobId, attempt: 1, ...defaults, ...overrides, env };
  }
  const heard = (job: JobSpec, event: string) => reports.filter((r) => r.job === job.name && r.event === event);
  const started = (job: JobSpec) => eventually(() => heard(job, 'started')[0] ?? expect.fail('not started'));
  const exited = (job: JobSpec, from = cluster) =>
    eventually(async () => {
      const state = await from.inspectJob(job.name);
      expect(state).toMatchObject({ phase: 'exited' });
      return state as JobExit;
    });
  async function run(behaviour?: string, overrides?: Partial<JobSpec>) {
    const job = spec(behaviour, overrides);
    await cluster.createJob(job);
    await started(job);
    return job;
  }
  return { installation, cluster, spec, heard, started, exited, run };
}

/** What every `Cluster` must do. */
export function clusterContract(subject: Subject) {
  const podsOf = async (cluster: Cluster) => (await cluster.snapshot()).pods.filter((pod) => pod.job);

  it("gives a job its token, its variables as they are, and its tier's memory limits", async () => {
    const { run, started } = await arrange(subject);
    const odd = `$(JOB_NAME) $$ "a" 'b' \\ é\n`;
    const { env, flags } = await started(await run('wait', { env: { PLAIN: odd }, secretEnv: { SECRET: odd } }));
    expect(env).toMatchObject({ DRAGLINE_JOB_TOKEN: 'the-token', MEMUSAGE_LIMIT_MB: '108', PLAIN: odd, SECRET: odd });
    expect(flags).toContain('--max-old-space-size=128');
  });

  it('starts one process, however many workers create the job and however often', async () => {
    const { cluster, installation, spec, exited, heard } = await arrange(subject);
    const other = await subject.connect(installation);
    const job = spec('succeed');
    await Promise.all([cluster, other, cluster, other].map((worker) => worker.createJob(job)));
    await exited(job);
    await other.createJob(job);
    expect(await other.inspectJob(job.name)).toMatchObject({ exitCode: 0, oomKilled: false, disrupted: false });
    expect(heard(job, 'started')).toHaveLength(1);
    expect(await cluster.listJobs()).toEqual([
      { name: job.name, jobId: job.jobId, attempt: 1, createdAt: expect.closeTo(Date.now(), -6) },
    ]);
  });

  it('counts a job in the snapshot while it runs, and not once it has exited', async () => {
    const { cluster, run, exited } = await arrange(subject);
    const [running, ended] = await Promise.all([run('wait', { tier: 'XSMALL' }), run('succeed')]);
    await exited(ended);
    await eventually(async () => expect(await cluster.inspectJob(running.name)).toEqual({ phase: 'running' }));
    const node = expect.toBeOneOf((await cluster.snapshot()).nodes.map(({ name }) => name));
    await eventually(async () =>
      expect(await podsOf(cluster)).toEqual([{ job: running.name, node, requests: TIERS.XSMALL.requests }]),
    );
  });

  it("tells another worker a failed job's exit code and last words", async () => {
    const { installation, run, exited } = await arrange(subject);
    const exit = await exited(await run('fail'), await subject.connect(installation));
    expect(exit).toMatchObject({ exitCode: 3, oomKilled: false, disrupted: false });
    expect(exit.message).toMatch(/code 3.*the last words$/s);
    expect(exit.message.length).toBeLessThan(5000);
  });

  it('tells a subscriber when a job has crashed', async () => {
    const { cluster, run } = await arrange(subject);
    const ended = new Promise((resolve) => onTestFinished(cluster.onExit!(resolve)));
    const job = await run('fail');
    expect(await ended).toBe(job.name);
    expect(await cluster.inspectJob(job.name)).toMatchObject({ phase: 'exited' });
  });

  it('tells that a job which outgrew its heap ran out of memory', async () => {
    const { run, exited } = await arrange(subject);
    expect(await exited(await run('fillHeap'))).toMatchObject({ oomKilled: true, disrupted: false });
  });

  it('tells that a job which was ended from outside was disrupted', async () => {
    const { cluster, run, exited, heard } = await arrange(subject);
    const job = await run();
    await subject.disrupt(cluster, job.name);
    expect(await exited(job)).toMatchObject({ oomKilled: false, disrupted: true });
    expect(heard(job, 'terminated')).toHaveLength(1);
  });

  it('lets a deleted job say goodbye, and kills one that is frozen', async () => {
    const { cluster, installation, run, heard } = await arrange(subject);
    const [polite, frozen] = await Promise.all([run(), run('freeze')]);
    const other = await subject.connect(installation);
    await Promise.all([other.deleteJob(polite.name), other.deleteJob(frozen.name), cluster.deleteJob(frozen.name)]);
    for (const { name } of [polite, frozen]) {
      await eventually(async () => expect(await cluster.inspectJob(name)).toEqual({ phase: 'missing' }));
    }
    expect(await podsOf(cluster)).toEqual([]);
    expect(heard(polite, 'terminated')).toHaveLength(1);
    expect(await cluster.listJobs()).toEqual([]);
  });

  it('knows nothing of a job that was never created, and deletes it without complaint', async () => {
    const { cluster, spec } = await arrange(subject);
    const { name } = spec();
    await cluster.deleteJob(name);
    expect(await cluster.inspectJob(name)).toEqual({ phase: 'missing' });
  });

  it("leaves another installation's jobs alone", async () => {
    const { cluster, run, heard } = await arrange(subject);
    const job = await run();
    const stranger = await subject.connect(randomId());
    expect(await stranger.listJobs()).toEqual([]);
    expect(await stranger.inspectJob(job.name)).toEqual({ phase: 'missing' });
    await stranger.deleteJob(job.name);
    await eventually(async () => expect(await cluster.inspectJob(job.name)).toEqual({ phase: 'running' }));
    expect(heard(job, 'terminated')).toEqual([]);
  });
}
