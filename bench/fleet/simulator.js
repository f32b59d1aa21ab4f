// The platform's worker on a cluster that runs every job in this one process. A job is the real activity, with its
// engine, Committer and ApiStore, and takes its task and sends its heartbeats through the gateway. Only the SDK's
// worker is played here. Answers each message with the milliseconds that the commits took since the one before.
import { Connection } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { MockActivityEnvironment } from '@temporalio/testing';
import { runSpider } from '../../dist/activities/job/crawl.js';
import { configuredTemporal, openBacking } from '../../dist/cli/platform/backing.js';
import { readConfig } from '../../dist/cli/platform/config.js';
import { serveUntilSignal } from '../../dist/cli/platform/lifetime.js';
import { createLog } from '../../dist/cli/platform/log.js';
import { startWorker } from '../../dist/cli/platform/start-worker.js';
import { PlatformLink } from '../../dist/crawler/stores/platform/link.js';
import { TIERS } from '../../dist/dispatch/tiers.js';
import * as dragline from '../../dist/index.js';
import { HEARTBEAT_MS } from '../../dist/protocol/heartbeat.js';
import { DIRECT_CHANNEL } from '../../dist/protocol/temporal-target.js';

/** A job wraps these, as it has its process to itself. Hundreds of wrappers would be all that is measured. */
const WRAPPED = [
  [globalThis, ['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask']],
  [process, ['exit', 'kill', 'nextTick']],
  [process.stdout, ['write']],
  [process.stderr, ['write']],
];
for (const [owner, names] of WRAPPED) {
  for (const [name, value] of names.map((each) => [each, owner[each]]))
    Object.defineProperty(owner, name, { get: () => value, set() {} });
}
process.setMaxListeners(0);

const config = readConfig(process.env, false);
const log = createLog(config.log);
const commitsMs = [];
process.on('message', () => process.send(commitsMs.splice(0)));

class TimedLink extends PlatformLink {
  async bytes(method, route, ...rest) {
    const began = performance.now();
    const reply = await super.bytes(method, route, ...rest);
    if (route === 'commits') commitsMs.push(performance.now() - began);
    return reply;
  }
}

const payloads = (value) => ({ payloads: [defaultPayloadConverter.toPayload(value)] });

async function play({ name, token, env }, terminated) {
  const connection = Connection.lazy({
    address: env.DRAGLINE_JOB_TEMPORAL_ADDRESS,
    metadata: { authorization: `Bearer ${token}` },
    channelArgs: { ...DIRECT_CHANNEL, 'grpc.use_local_subchannel_pool': 1 },
  });
  const service = connection.workflowService;
  let taskToken;
  while (!taskToken?.length) ({ taskToken } = await service.pollActivityTaskQueue({ taskQueue: { name } }));
  const activity = new MockActivityEnvironment();
  let progress;
  activity.on('heartbeat', (details) => {
    progress = details;
  });
  const beat = () => service.recordActivityTaskHeartbeat({ taskToken, details: payloads(progress) }).catch(() => {});
  const heart = setInterval(beat, HEARTBEAT_MS);
  try {
    const link = new TimedLink(env.DRAGLINE_JOB_API_URL, token);
    const deps = { link, dragline, memoryLimitMb: 0, credentials: [token], strays: {}, terminated };
    await service.respondActivityTaskCompleted({ taskToken, result: payloads(await activity.run(runSpider, deps)) });
  } finally {
    clearInterval(heart);
    await connection.close();
  }
}

const jobs = new Map();
const cluster = {
  snapshot: async () => ({
    nodes: [{ name: 'here', allocatable: { ...config.localCapacity, pods: 1e6 } }],
    pods: [...jobs.values()].map(({ name, tier }) => ({ job: name, node: 'here', requests: TIERS[tier].requests })),
  }),
  async createJob(spec) {
    if (jobs.has(spec.name)) return;
    const terminator = new AbortController();
    jobs.set(spec.name, { ...spec, terminator, createdAt: Date.now() });
    play(spec, terminator.signal).catch((error) => log.warn(`${spec.name}: ${error.message}`));
  },
  inspectJob: async (name) => ({ phase: jobs.has(name) ? 'running' : 'missing' }),
  async deleteJob(name) {
    jobs.get(name)?.terminator.abort();
    jobs.delete(name);
  },
  listJobs: async () => [...jobs.values()],
};

await serveUntilSignal(log, async (lifetime) => {
  const { databaseUrl, secretKey, jobApiUrl } = config;
  const temporal = await configuredTemporal(process.env);
  const backing = await openBacking(lifetime, config, { databaseUrl, secretKey, temporal }, log);
  await startWorker(lifetime, config, backing, { cluster, apiUrl: jobApiUrl, log });
  log.info('The simulator is ready');
});
