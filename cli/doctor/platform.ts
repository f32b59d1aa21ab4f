/** The checks that go through the API. */
import { formatMemory } from '../../dispatch/quantity.js';
import { DEFAULT_TIER, TIERS } from '../../dispatch/tiers.js';
import { type ApiClient, Unreachable } from '../client/api-client.js';
import type { Loose } from '../client/define.js';
import { draglineVersion } from '../version.js';
import { Fault, type Notes } from './report.js';

/** The API waits 5 seconds for a measurement, and a busy worker may need longer. */
const MEASURE_TRIES = 3;

export async function checkApi(api: ApiClient, notes: Notes): Promise<true> {
  const { url } = api.platform;
  const { version } = await api.json<Loose>('GET', '/healthz');
  const { temporal } = await api.json<Loose>('GET', '/readyz').catch((error: Error) => {
    throw new Fault(`The API at ${url} is not ready: ${error.message}`, "Check Postgres, and the API's DATABASE_URL.");
  });
  await api.json('GET', '/api/projects', { query: { limit: 1 } }).catch((error: Error) => {
    if (error instanceof Unreachable) throw error;
    throw new Fault(`The API refuses the token: ${error.message}`, "Set DRAGLINE_TOKEN to the platform's admin token.");
  });
  notes.ok(`Dragline ${version} is ready at ${url}`);
  // `/readyz` gives Temporal under a second, so this alone is no fault.
  if (temporal !== 'ok')
    notes.warn('Temporal did not answer the API', "Check Temporal, and the API's TEMPORAL_ADDRESS.");
  if (version !== draglineVersion())
    notes.warn(`This command is of release ${draglineVersion()}`, 'Use one release for all, or finish the upgrade.');
  return true;
}

/** A new measurement of the cluster takes the API, Temporal, a worker and the database. Gives that measurement. */
export async function checkWorker(api: ApiClient, notes: Notes): Promise<Loose> {
  const measure = (maxAge: number): Promise<Loose | undefined> =>
    api.json<Loose>('GET', '/api/cluster', { query: { maxAge } }).catch(() => undefined);
  const stored = await measure(Number.MAX_SAFE_INTEGER);
  for (let tries = 0; tries < MEASURE_TRIES; tries++) {
    const cluster = await measure(0);
    if (cluster && cluster.measuredAt !== stored?.measuredAt) {
      notes.ok('A worker takes work from Temporal');
      return cluster;
    }
  }
  throw new Fault(
    'No worker answers, so no job will start',
    "Check that Temporal and `dragline worker` run, with the API's DATABASE_URL and TEMPORAL_NAMESPACE, and read the worker's log.",
  );
}

export async function checkNodes({ problem, nodes, excludedNodes, free }: Loose, notes: Notes): Promise<true> {
  if (problem) throw new Fault(problem.message);
  const count = nodes.length === 1 ? '1 node takes' : `${nodes.length} nodes take`;
  notes.ok(`${count} jobs, with ${formatMemory(Math.max(free.memoryBytes, 0))} free`);
  if (excludedNodes.length > 0) {
    const named = excludedNodes.slice(0, 5).map(({ name, reason }: Loose) => `${name} is ${reason}`);
    notes.warn(
      `Jobs stay off ${excludedNodes.length} more: ${named.join('; ')}`,
      'If jobs belong there, mend or uncordon the node, or add its taint to DRAGLINE_JOB_TOLERATIONS.',
    );
  }
  const need = TIERS[DEFAULT_TIER].requests;
  const fits = ({ allocatable }: Loose): boolean =>
    allocatable.memoryBytes >= need.memoryBytes && allocatable.cpuMillis >= need.cpuMillis;
  if (!nodes.some(fits)) {
    notes.warn(
      `No node is large enough for the default tier, ${DEFAULT_TIER}`,
      'Give jobs or their projects a smaller tier, or add a larger node.',
    );
  }
  return true;
}
