// The platform's worker on a cluster that runs every job in this one process. The first job is the real activity, and
// the others repeat its calls under their own tokens, since 500 engines would take the core that the API needs. Each
// takes its task and sends its heartbeats through the gateway. Answers each message with the commits' milliseconds.
import { Connection } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { MockActivityEnvironment } from '@temporalio/testing';
import { runSpider } from '../../dist/activities/job/crawl.js';
import { configuredTemporal, openBacking } from '../../dist/cli/platform/backing.js';
import { readConfig } from '../../dist/cli/platform/config.js';
import { serveUntilSignal } from '../../dist/cli/platform/lifetime.js';
import { createLog } from '../../dist/cli/platform/log.js';
import { startWorker } from '../../dist/cli/platform/start-worker.js';
import { TIERS } from '../../dist/dispatch/tiers.js';
import * as dragline from '../../dist/index.js';
import { HEARTBEAT_MS } from '../../dist/protocol/heartbeat.js';
import { DIRECT_CHANNEL } from '../../dist/protocol/temporal-target.js';
import { Tape } from './tape.js';

const config = readConfig(process.env, false);
const log = createLog(config.log);
const tape = new Tape();
process.on('message', () => process.send(tape.takeCommits()));

let progress;
let hasCrawler = false;

async function run(url, token, terminated) {
  if (hasCrawler) return tape.play(url, token, terminated);
  hasCrawler = true;
  const activity = new MockActivityEnvironment();
  activity.on('heartbeat', (details) => {
    progress = details;
  });
  const link = tape.recorder(url, token);
  return activity.run(runSpider, { link, dragline, memoryLimitMb: 0, credentials: [token], strays: {}, terminated });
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
  const beat = () => service.recordActivityTaskHeartbeat({ taskToken, details: payloads(progress) }).catch(() => {});
  const heart = setInterval(beat, HEARTBEAT_MS);
  try {
    const outcome = await run(env.DRAGLINE_JOB_API_URL, token, terminated);
    await service.respondActivityTaskCompleted({ taskToken, result: payloads(outcome) });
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
