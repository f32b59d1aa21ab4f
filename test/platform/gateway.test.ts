import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Client, credentials, Metadata, status } from '@grpc/grpc-js';
import { Connection } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import proto from '@temporalio/proto';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Keyring } from '../../db/access/keyring.js';
import { GATEWAY_METHODS } from '../../protocol/gateway.js';
import { attemptName } from '../../protocol/job.js';
import { DIRECT_CHANNEL } from '../../protocol/temporal-target.js';
import { ADMIN_TOKEN } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { given, usePlatform } from './support.js';

// The jobs' processes are sent to an address that never answers, so the tests can play them.
const SECRET_KEY = 'the secret key of the tests';
const env = { DRAGLINE_SECRET_KEY: SECRET_KEY, DRAGLINE_JOB_API_URL: '' };
const silent = createServer((socket) => socket.on('error', () => {}).resume());
beforeAll(async () => {
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  env.DRAGLINE_JOB_API_URL = `http://127.0.0.1:${(silent.address() as AddressInfo).port}`;
});
afterAll(() => void silent.close());
const platform = usePlatform(env);
const { api } = platform;

const namespace = 'default';
const payloads = (value: unknown) => ({ payloads: [defaultPayloadConverter.toPayload(value)] });
const FINISHED = payloads({ kind: 'finished', reason: 'finished' });
const codeOf = (call: Promise<unknown>) =>
  call.then(
    () => 'OK',
    ({ code }) => status[code],
  );

function serviceFor(token: string | undefined) {
  const metadata: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  const address = new URL(api.url).host;
  const connection = Connection.lazy({ address, metadata, channelArgs: DIRECT_CHANNEL, interceptors: [] });
  onTestFinished(() => connection.close());
  return connection.workflowService;
}

/** Admits a job, and takes its activity as its process would. */
async function takeJob() {
  const id = await api.queue(given([], { tier: 'TINY' }));
  onTestFinished(async () => void (await api.call('POST', `/api/jobs/${id}/stop`)));
  await api.jobWhen(id, (job) => job.status === 'WAITING');
  const token = new Keyring(SECRET_KEY).attemptToken({ jobId: id, attempt: 1 });
  const service = serviceFor(token);
  const taskQueue = { name: attemptName(id, 1) };
  const task = await until(async () => {
    const polled = await service.pollActivityTaskQueue({ namespace, taskQueue });
    return polled.activityType ? polled : undefined;
  });
  const pending = async () => (await platform.temporal('workflow', 'describe', '-w', `job-${id}-1`)).pendingActivities;
  return { id, token, service, taskQueue, task, taskToken: task.taskToken, pending };
}

/** The status of each of the five calls, made for this task. */
async function tryAll(service: ReturnType<typeof serviceFor>, { taskQueue, taskToken }: any, inNamespace = namespace) {
  const own = { namespace: inNamespace, taskToken };
  return new Set([
    await codeOf(service.pollActivityTaskQueue({ namespace: inNamespace, taskQueue })),
    await codeOf(service.recordActivityTaskHeartbeat(own)),
    await codeOf(service.respondActivityTaskCompleted({ ...own, result: FINISHED })),
    await codeOf(service.respondActivityTaskFailed(own)),
    await codeOf(service.respondActivityTaskCanceled(own)),
  ]);
}

test("an attempt's token takes its own activity and reports on it, until the attempt has ended", async () => {
  const job = await takeJob();
  const { id, service, task, taskToken } = job;
  expect(task.activityType?.name).toBe('runSpider');
  expect(defaultPayloadConverter.fromPayload(task.input!.payloads![0]!)).toMatchObject({ jobId: id, attempt: 1 });

  const progress = { pages: 7, items: 5, queued: 3, memoryBytes: 1 };
  await service.recordActivityTaskHeartbeat({ namespace, taskToken, details: payloads({ ...progress, more: 'x' }) });
  const [{ heartbeatDetails }] = await job.pending();
  expect(heartbeatDetails).toEqual([progress]);

  // Its workflow could never settle such a result.
  const garbled = service.respondActivityTaskCompleted({ namespace, taskToken, result: payloads('heartbeat') });
  expect(await codeOf(garbled)).toBe('INVALID_ARGUMENT');
  await api.as(job.token).post('/api/attempt/start', { process: 'the test' });
  await service.respondActivityTaskCompleted({ namespace, taskToken, result: FINISHED });
  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', attempt: 1 });
  expect(await tryAll(service, job)).toEqual(new Set(['UNAUTHENTICATED']));
});

test("it is refused another job's task queue and task token, the platform's queue, and every other method", async () => {
  const [own, other] = await Promise.all([takeJob(), takeJob()]);
  expect(await tryAll(own.service, other)).toEqual(new Set(['PERMISSION_DENIED']));
  expect(await tryAll(own.service, own, 'another')).toEqual(new Set(['PERMISSION_DENIED']));
  const { executionConfig } = await platform.temporal('workflow', 'describe', '-w', `job-${own.id}-1`);
  const platforms = { taskQueue: { name: executionConfig.taskQueue.name }, taskToken: Buffer.from('x') };
  expect(await tryAll(own.service, platforms)).toEqual(new Set(['PERMISSION_DENIED']));
  for (const token of [undefined, ADMIN_TOKEN, `${own.token}0`, own.token.replace(own.id, other.id)])
    expect(await tryAll(serviceFor(token), other)).toEqual(new Set(['UNAUTHENTICATED']));

  // The module's types do not say that it is also protobuf's reflection of every service.
  const root = proto as unknown as { lookupService(name: string): { methods: object } };
  const paths = ['workflowservice.v1.WorkflowService', 'operatorservice.v1.OperatorService'].flatMap((name) =>
    Object.keys(root.lookupService(`temporal.api.${name}`).methods).map((method) => `/temporal.api.${name}/${method}`),
  );
  expect(paths.length).toBeGreaterThan(100);
  const client = new Client(new URL(api.url).host, credentials.createInsecure(), DIRECT_CHANNEL);
  onTestFinished(() => client.close());
  const metadata = new Metadata();
  metadata.set('authorization', `Bearer ${own.token}`);
  const same = (bytes: Buffer) => bytes;
  const served: string[] = [];
  for (const path of paths) {
    const code = await new Promise((resolve) =>
      client.makeUnaryRequest(path, same, same, Buffer.alloc(0), metadata, (error) => resolve(error?.code)),
    );
    if (code !== status.UNIMPLEMENTED) served.push(path.split('/')[2]!);
  }
  expect(served.sort()).toEqual([...GATEWAY_METHODS].sort());
  const overHttp = { method: 'TerminateWorkflowExecution', message: '' };
  expect((await api.as(own.token).call('POST', '/api/attempt/temporal', overHttp)).status).toBe(400);

  expect(await other.pending()).toMatchObject([{ state: 'PENDING_ACTIVITY_STATE_STARTED' }]);
});
