import { afterAll, beforeAll, expect, test } from 'vitest';
import { ADMIN_TOKEN, startCommand, temporalCli } from '../support/platform.js';
import { Api, until } from '../support/platform-client.js';
import { removeFolder, scratchFolder, startTestPostgres, startTestTemporal } from '../support/platform-services.js';
import { given, projectBundle, startSite } from './support.js';

// Two APIs and two workers as separate processes, with room for two LARGE jobs.
const folder = scratchFolder();
const api = new Api('', ADMIN_TOKEN);
const otherApi = new Api('', ADMIN_TOKEN);
let services: [Awaited<ReturnType<typeof startTestPostgres>>, Awaited<ReturnType<typeof startTestTemporal>>];
const processes: ReturnType<typeof startCommand>[] = [];
let workers: ReturnType<typeof startCommand>[] = [];

function start(args: string[], env = {}) {
  const shared = {
    DATABASE_URL: services[0].url,
    TEMPORAL_ADDRESS: services[1].address,
    LOCAL_CLUSTER_MEMORY: '2600Mi',
    DISPATCH_RETRY_DELAY: '3600',
  };
  const command = startCommand(folder, args, { ...shared, ...env });
  processes.push(command);
  return command;
}

async function startWorkers(count: number, env = {}) {
  workers = Array.from({ length: count }, () => start(['worker'], { DRAGLINE_JOB_API_URL: api.url, ...env }));
  await Promise.all(workers.map((worker) => worker.printed(/The worker is ready/)));
}

const startApi = async (env = {}) => (await start(['api', '--port', '0'], env).printed(/"url":"([^"]+)"/))[1]!;
const stopWorkers = () => Promise.all(workers.map((worker) => worker.end('SIGTERM')));
const cycles = async (): Promise<any[]> => (await api.get('/api/dispatch/cycles?limit=1000')).cycles;
const temporal = (...args: string[]) => temporalCli(services[1].address, ...args);
const changeTo = (status: string) => (job: any) => job.history.find((change: any) => change.status === status).at;

beforeAll(async () => {
  services = await Promise.all([startTestPostgres(), startTestTemporal()]);
  [api.url, otherApi.url] = await Promise.all([startApi(), startApi()]);
  await startWorkers(2);
  await api.deploy('shop', await projectBundle());
  await api.deploy('other', await projectBundle());
});

afterAll(async () => {
  await Promise.all(processes.map((command) => command.end('SIGTERM')));
  await Promise.all(services.map((service) => service.stop()));
  removeFolder(folder);
});

test('jobs start by priority and then in order, never more than fit, and each that waits says why', async () => {
  const site = await startSite(1, 0);
  const first = [await api.queue(site.job()), await otherApi.queue(site.job())];
  // Until both hold their room, the urgent job would rightly pass them.
  for (const id of first) await api.jobWhen(id, (job) => job.status !== 'IN_QUEUE');
  const rest = [await api.queue(given([])), await otherApi.queue(given([])), await api.queue(given([]))];
  const urgent = await otherApi.queue(given([], { priority: 5 }));
  const huge = await api.queue(given([], { tier: 'XHUGE', priority: 9 }));

  const held = await api.jobWhen(huge, (job) => job.holdReason && job.holdReason.code !== 'not_dispatched');
  expect(held.holdReason.message).toMatch(/XHUGE needs .*6Gi|6144Mi/);
  expect((await api.job(urgent)).holdReason.message).toContain('memory');
  expect((await api.get('/api/queue')).jobs.map(({ id }: any) => id)).toEqual([huge, urgent, ...rest]);
  expect((await api.get('/api/cluster?maxAge=0')).nodes[0].used.memoryBytes).toBe(2 * 1152 * 2 ** 20);

  // A cycle counts the queue as it begins, and its plan also takes the jobs that came since.
  const cycle = await until(async () =>
    (await cycles()).find(({ queued, heldCount }) => queued === 5 && heldCount === 5),
  );
  const { queryResult } = await until(async () => {
    const answer = await temporal('workflow', 'query', '-w', cycle.workflowId, '--type', 'status');
    return answer.queryResult[0].step === 'done' && answer;
  });
  expect(queryResult[0]).toMatchObject({ queued: 5, heldCount: 5, headroom: { nodes: 1 } });
  expect(queryResult[0].held).toContainEqual({ ...held.holdReason, count: 1, jobs: [huge] });

  site.release();
  const jobs = await Promise.all([...first, urgent, ...rest].map((id) => api.ended(id)));
  const admitted = jobs.map(changeTo('WAITING'));
  expect(admitted).toEqual(admitted.toSorted());
  const ended = jobs.map(changeTo('COMPLETED'));
  const atOnce = admitted.map((at) => admitted.filter((start, index) => start <= at && ended[index] > at).length);
  expect(Math.max(...atOnce)).toBe(2);
  expect((await api.post(`/api/jobs/${huge}/stop`)).status).toBe('STOPPED');
});

test('a project at its limit says so, and delays no other', async () => {
  await api.ok('PATCH', '/api/projects/shop', { maxRunningJobs: 1 });
  const site = await startSite(1, 0);
  const [running, waiting] = [await api.queue(site.job()), await api.queue(given([]))];
  expect((await api.run(given([], { project: 'other' }))).status).toBe('COMPLETED');
  expect((await api.job(waiting)).holdReason.message).toMatch(/shop.* 1 /);

  await api.ok('PATCH', '/api/projects/shop', { maxRunningJobs: null });
  expect((await api.ended(waiting)).status).toBe('COMPLETED');
  await api.post(`/api/jobs/${running}/stop`);
  await until(
    async () =>
      (await temporal('workflow', 'count', '--query', "WorkflowType = 'crawl' AND ExecutionStatus = 'Running'"))
        .count === undefined,
  );
});

test('cycles never overlap, and a burst of wake-ups makes one more cycle, which sees what came before it', async () => {
  await stopWorkers();
  const before = (await cycles())[0].id;
  await Promise.all(Array.from({ length: 40 }, (_, index) => (index % 2 ? api : otherApi).post('/api/dispatch')));
  const id = await api.queue(given([], { tier: 'XHUGE' }));
  await api.post('/api/dispatch');
  // Jobs are told an address at which nothing answers, for the next test.
  await startWorkers(1, { JOB_START_DEADLINE: '1', DRAGLINE_JOB_TEMPORAL_ADDRESS: new URL(await silentServer()).host });
  await api.jobWhen(id, (job) => job.holdReason?.message.includes('XHUGE'));
  // One may have been in progress when the workers stopped.
  expect((await cycles())[0].id - before).toBeLessThanOrEqual(2);

  const runs = await temporal(
    'workflow',
    'list',
    '--query',
    "WorkflowType = 'dispatch' AND ExecutionStatus = 'Completed'",
  );
  const spans = runs
    .map((run: any) => [Date.parse(run.startTime), Date.parse(run.closeTime)])
    .sort((a: any, b: any) => a[0] - b[0]);
  expect(spans.length).toBeGreaterThan(5);
  expect(spans.filter(([start]: any, index: number) => index > 0 && start < spans[index - 1][1])).toEqual([]);
  await api.post(`/api/jobs/${id}/stop`);
});

async function silentServer() {
  const { createServer } = await import('node:net');
  const server = createServer((socket) => socket.on('error', () => {}).unref()).unref();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

test('a job that never starts is removed at the deadline, and ends in ERROR after three tries', async () => {
  const job = await api.run(given([]));
  expect(job).toMatchObject({ status: 'ERROR', finishReason: 'start_deadline', attempt: 3, startedAt: null });
  expect(job.error).toContain('JOB_START_DEADLINE (1 s)');
});

test('the standing workflows come back after an operator has terminated them all', async () => {
  const { workflowId } = await api.post('/api/dispatch');
  const ids = ['drift', 'retention', 'dispatcher'].map((name) => workflowId.replace('dispatcher', name));
  for (const id of ids) await temporal('workflow', 'terminate', '-w', id);
  await api.post('/api/dispatch');
  const isOpen = async (id: string) =>
    !(await temporal('workflow', 'describe', '-w', id)).workflowExecutionInfo.closeTime;
  await until(() => isOpen(ids[1]));
  expect(await Promise.all(ids.map(isOpen))).toEqual([true, true, true]);
});

test('cycles also run by the clock, at the delay of the latest start, and the history starts afresh', async () => {
  const { workflowId } = await api.post('/api/dispatch');
  const runId = async () =>
    (await temporal('workflow', 'describe', '-w', workflowId)).workflowExecutionInfo.execution.runId;
  const firstRun = await runId();
  await startApi({ DISPATCH_RETRY_DELAY: '0.1' });
  const first = (await cycles())[0].id;
  await until(async () => (await cycles())[0].id > first + 25);
  expect(await runId()).not.toBe(firstRun);
});
