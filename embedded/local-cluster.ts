import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { availableParallelism, totalmem } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Cluster,
  ClusterError,
  type ClusterSnapshot,
  type JobSpec,
  type JobState,
  type ListedJob,
} from '../dispatch/cluster.js';
import {
  attemptNamed,
  DELETE_GRACE_SECONDS,
  disruption,
  exitWithCode,
  plainVariables,
  secretVariables,
} from '../dispatch/job-process.js';
import { nodeFlags, TIERS } from '../dispatch/tiers.js';
import { parseAttemptName } from '../protocol/job.js';
import { launch, listFolders, readNumber, readRecord, readStderrTail, trimStderr } from './local-cluster-record.js';
import { isAlive, type ProcessIdentity } from './process-identity.js';

export interface LocalClusterOptions {
  /** Where the jobs' records are kept. Workers that share it share their jobs. */
  directory: string;
  installation: string;
  /** Holds a folder for each project, in which its jobs run, and so where their relative paths lead. */
  files?: string;
  /** The script that a job's process runs. */
  entry: string;
  /** The machine's, when absent. */
  cpuMillis?: number | undefined;
  memoryBytes?: number | undefined;
  /** The platform's environment, of which a job inherits only what `INHERITED` allows. */
  environment: Record<string, string | undefined>;
}

const NODE_NAME = 'local';
const POD_SLOTS = 1000;
const INHERITED =
  /^(PATH|HOME|USER|TMPDIR|TZ|LANG|LANGUAGE|LC_[A-Z]+|NODE_EXTRA_CA_CERTS|SSL_CERT_(FILE|DIR)|PLAYWRIGHT_BROWSERS_PATH|DRAGLINE_PYTHON(_CACHE|_ENVIRONMENT)?|(HTTPS?|ALL|NO)_PROXY|(https?|all|no)_proxy)$/;
/** A job runs in another folder than the platform. */
const ONE_PATH = /^(TMPDIR|NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|DRAGLINE_PYTHON_(CACHE|ENVIRONMENT))$/;

/** Runs each job as a process on this machine. Jobs outlive this object, and get no Ctrl-C: `deleteJob` ends them. */
export class LocalCluster implements Cluster {
  readonly #options: LocalClusterOptions;
  readonly #root: string;
  readonly #listeners = new Set<(name: string) => void>();
  readonly #launches = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(options: LocalClusterOptions) {
    this.#options = options;
    this.#root = resolve(options.directory, options.installation);
  }

  async snapshot(): Promise<ClusterSnapshot> {
    const { cpuMillis = availableParallelism() * 1000, memoryBytes = machineMemory() } = this.#options;
    const pods = this.#names().flatMap((job) => {
      const record = readRecord(this.#folder(job));
      return record && isAlive(record.supervisor)
        ? [{ job, node: NODE_NAME, requests: TIERS[record.tier].requests }]
        : [];
    });
    return { nodes: [{ name: NODE_NAME, allocatable: { cpuMillis, memoryBytes, pods: POD_SLOTS } }], pods };
  }

  async createJob(spec: JobSpec): Promise<void> {
    const folder = this.#folder(spec.name);
    if (existsSync(folder)) return;
    if (this.#isClosed) {
      throw new ClusterError('unavailable', `The platform is stopping, so ${spec.name} waits for its next start`);
    }
    const command = [process.execPath, ...nodeFlags(spec.tier), this.#options.entry];
    const env = {
      ...this.#inherited(),
      ...(this.#options.files && packagePaths()),
      ...plainVariables(spec),
      ...secretVariables(spec),
    };
    const { files } = this.#options;
    const cwd = files && resolve(files, encodeURIComponent(spec.project));
    const launching = launch(folder, { tier: spec.tier, command, env, cwd });
    this.#launches.add(launching);
    const supervisor = await launching
      .catch((error: Error) => {
        throw launchError(spec.name, this.#root, error);
      })
      .finally(() => this.#launches.delete(launching));
    supervisor?.once('exit', () => {
      // Were the supervisor alone killed, the job's process would run on unseen.
      signalGroup(supervisor.pid!, 'SIGKILL');
      for (const listener of this.#listeners) listener(spec.name);
    });
  }

  async inspectJob(name: string): Promise<JobState> {
    const folder = this.#folder(name);
    const record = readRecord(folder);
    // In this order, because the supervisor writes the code and then ends.
    const alive = record !== undefined && isAlive(record.supervisor);
    const exitCode = readNumber(folder, 'exit');
    if (exitCode !== undefined) return exitWithCode(exitCode, readStderrTail(folder));
    if (alive) {
      trimStderr(folder);
      return { phase: 'running' };
    }
    if (!existsSync(folder)) return { phase: 'missing' };
    return disruption('The process was killed together with its supervisor, or the machine restarted');
  }

  async deleteJob(name: string): Promise<void> {
    const folder = this.#folder(name);
    const record = readRecord(folder);
    if (record) await endGroup(record.supervisor);
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }

  async listJobs(): Promise<ListedJob[]> {
    return this.#names().map((name) => {
      const folder = this.#folder(name);
      trimStderr(folder);
      return { name, ...parseAttemptName(name)!, createdAt: readRecord(folder)?.createdAt ?? 0 };
    });
  }

  onExit(listener: (name: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Each process commits and ends, and its job resumes as a new attempt. */
  async endJobs(): Promise<void> {
    await Promise.all(this.#names().map((name) => this.deleteJob(name)));
  }

  /** Ends all jobs and creates no more, since an activity that a stopping worker has given up on runs on. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.allSettled(this.#launches);
    await this.endJobs();
  }

  /** The id of a running job's own process. */
  pidOf(name: string): number | undefined {
    const folder = this.#folder(name);
    const record = readRecord(folder);
    return record && isAlive(record.supervisor) ? readNumber(folder, 'pid') : undefined;
  }

  #names(): string[] {
    return listFolders(this.#root).filter((name) => parseAttemptName(name));
  }

  #folder(name: string): string {
    attemptNamed(name);
    return join(this.#root, name);
  }

  #inherited(): Record<string, string> {
    const allowed = Object.entries(this.#options.environment).filter(([name, value]) => value && INHERITED.test(name));
    return Object.fromEntries(allowed.map(([name, value]) => [name, ONE_PATH.test(name) ? resolve(value!) : value!]));
  }
}

/** A project's external packages are found from where the platform was started, though its jobs run elsewhere. */
function packagePaths(): { NODE_PATH: string } {
  return { NODE_PATH: createRequire(resolve('any')).resolve.paths('any')!.join(delimiter) };
}

function machineMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}

function launchError(name: string, root: string, cause: NodeJS.ErrnoException): ClusterError {
  // Node's message for a bad variable quotes its value, which may be a secret.
  if (cause.code === 'ERR_INVALID_ARG_VALUE') {
    return new ClusterError('invalid', `Cannot start ${name}: one of its variables holds a NUL character. Remove it`);
  }
  const denied = ['EACCES', 'EPERM', 'EROFS', 'ENOTDIR'].includes(cause.code ?? '');
  const remedy = denied
    ? `Let the platform's user write to ${root}`
    : 'Check the free disk space, memory and process limit';
  return new ClusterError(denied ? 'forbidden' : 'unavailable', `Cannot start ${name}: ${cause.message}. ${remedy}`, {
    cause,
  });
}

function signalGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-leader, signal);
  } catch (error) {
    // macOS answers EPERM for a group that holds only zombies.
    if (!['ESRCH', 'EPERM'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

async function endGroup(supervisor: ProcessIdentity): Promise<void> {
  const steps: [NodeJS.Signals[], number][] = [
    [['SIGTERM', 'SIGCONT'], DELETE_GRACE_SECONDS * 1000],
    [['SIGKILL'], 10_000],
  ];
  for (const [signals, waitMs] of steps) {
    if (!isAlive(supervisor)) return;
    for (const signal of signals) signalGroup(supervisor.pid, signal);
    const deadline = Date.now() + waitMs;
    while (isAlive(supervisor) && Date.now() < deadline) await sleep(20);
  }
  if (!isAlive(supervisor)) return;
  throw new ClusterError('unavailable', `Process ${supervisor.pid} does not end. Check which user it belongs to`);
}
