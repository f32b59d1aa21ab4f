import { describe, test } from 'vitest';
import { crawlPids } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { pagesOf, startSite, statusesOf, usePlatform } from './support.js';

const platform = usePlatform();
const { api } = platform;

const reasonsOf = (job: any) => job.attempts.map(({ reason }: any) => reason);

describe.concurrent('a job whose attempt ends early', () => {
  const signal = (name: string) => async (id: string) => process.kill(crawlPids(id)[0]!, name);
  const terminate = (id: string) =>
    platform.temporal('workflow', 'terminate', '-w', `job-${id}-1`).then(async () => {
      const { workflowId } = await api.post('/api/dispatch');
      await platform.temporal('workflow', 'signal', '-w', workflowId.replace('dispatcher', 'drift'), '--name', 'wake');
    });

  test.for([
    ['a freeze', signal('SIGSTOP'), 'failed', 'hung'],
    ['kill -9', signal('SIGKILL'), 'failed', 'crashed'],
    ['SIGTERM', signal('SIGTERM'), 'interrupted', 'shutdown'],
    ['the termination of its workflow', terminate, 'interrupted', 'workflow_lost'],
  ] as const)(
    'by %s resumes, with every item once',
    async ([, disturb, outcome, reason], { expect, onTestFinished }) => {
      const site = await startSite(80, 30, onTestFinished);
      const id = await api.queue(site.job());
      await api.jobWhen(id, (job) => job.itemCount > 0);
      await disturb(id);
      await api.jobWhen(id, (job) => job.attempt === 2);
      site.release();

      const job = await api.ended(id);
      expect(statusesOf(job)).toEqual([
        'IN_QUEUE',
        'WAITING',
        'RUNNING',
        'IN_QUEUE',
        'WAITING',
        'RUNNING',
        'COMPLETED',
      ]);
      expect(job.attempts[0]).toMatchObject({ outcome, reason });
      expect(pagesOf(await api.items(id))).toEqual(site.all);
      await until(() => crawlPids(id).length === 0);
    },
  );

  test('is stopped even when its process is frozen', async ({ expect, onTestFinished }) => {
    const site = await startSite(5, 0, onTestFinished);
    const id = await api.queue(site.job());
    await site.reached();
    await signal('SIGSTOP')(id);
    expect((await api.post(`/api/jobs/${id}/stop`)).status).toBe('STOPPED');
    await until(() => crawlPids(id).length === 0);
  });

  test('is stopped when an operator cancels its workflow', async ({ expect, onTestFinished }) => {
    const site = await startSite(5, 0, onTestFinished);
    const id = await api.queue(site.job());
    await site.reached();
    await platform.temporal('workflow', 'cancel', '-w', `job-${id}-1`);
    expect(await api.ended(id)).toMatchObject({ status: 'STOPPED', finishReason: 'workflow_cancelled' });
  });

  test('three times without progress ends in ERROR with the cause', async ({ expect }) => {
    const job = await api.run({ project: 'shop', spider: 'crash' });
    expect(job).toMatchObject({ status: 'ERROR', finishReason: 'crashed', attempt: 3 });
    expect(job.error).toMatch(/^3 attempts in a row ended without progress.*code 3[\s\S]*about to crash/);
  });

  test('because its spider cannot load ends in ERROR at once, with the stack', async ({ expect }) => {
    const job = await api.run({ project: 'shop', spider: 'unloadable', args: { fail: true } });
    expect(job).toMatchObject({ status: 'ERROR', attempt: 1 });
    expect(job.error).toMatch(/cannot be built[\s\S]*odd\.ts:\d+/);
  });

  test('because of a bad setting ends in ERROR at once, and names it', async ({ expect }) => {
    const job = await api.run({ project: 'shop', spider: 'given', settings: { CONCURRENT_REQUESTS: 'many' } });
    expect(job).toMatchObject({ status: 'ERROR', attempt: 1, error: expect.stringContaining('CONCURRENT_REQUESTS') });
  });

  test('at its memory limit moves up tier by tier, and completes with every item once', async ({
    expect,
    onTestFinished,
  }) => {
    const site = await startSite(100, Infinity, onTestFinished);
    const job = await api.run(site.job({ tier: 'XSMALL', maxTier: 'LARGE', args: { leakMb: 3 } }));
    expect(job).toMatchObject({ status: 'COMPLETED', tier: 'SMALL' });
    expect(reasonsOf(job)).toEqual(['memusage_exceeded', 'finished']);
    expect(pagesOf(await api.items(job.id))).toEqual(site.all);
  });
});
