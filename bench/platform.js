// A fresh `dragline up` for a benchmark, and the few calls that benchmarks make to it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT } from './measure.js';

export const BIN = join(ROOT, 'bin', 'dragline.js');
const TICKS_PER_SECOND = 100;
const PATIENCE_MINUTES = 30;

/** CPU seconds so far of a process, by default with its children that have ended. */
export function cpuOf(pid, withChildren = true) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return fields.slice(11, withChildren ? 15 : 13).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
}

export function megabytesOf(pid, field = 'VmRSS') {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** CPU seconds so far of the Postgres and the Temporal whose files are in `folder`. */
export function serversCpu(folder) {
  const pidOf = (name) => JSON.parse(readFileSync(join(folder, `${name}.pid.json`), 'utf8')).pid;
  const postgres = pidOf('postgres');
  const backends = readFileSync(`/proc/${postgres}/task/${postgres}/children`, 'utf8').split(' ').filter(Boolean);
  return {
    Postgres: [postgres, ...backends].reduce((sum, each) => sum + cpuOf(each), 0),
    Temporal: cpuOf(pidOf('temporal')),
  };
}

/** This process's environment, without what would lead to another platform. */
export function ownEnvironment() {
  const foreign = /^(DATABASE_URL|TEMPORAL_|DRAGLINE_(?!TEMPORAL_BIN|POSTGRES_BIN))/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !foreign.test(name)));
}

export function clientOf(url, token) {
  const headers = { authorization: `Bearer ${token}` };

  async function call(path, body) {
    const reply = await fetch(url + path, { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) });
    if (!reply.ok) throw new Error(`${path}: ${await reply.text()}`);
    return reply.json();
  }

  async function jobWhen(id, condition, everyMs = 250) {
    for (const end = Date.now() + PATIENCE_MINUTES * 60_000; Date.now() < end; await sleep(everyMs)) {
      const job = await call(`/api/jobs/${id}`);
      if (condition(job)) return job;
      if (job.finishedAt) throw new Error(`Job ${id} is ${job.status}: ${job.error ?? job.finishReason}`);
    }
    throw new Error(`Job ${id} did not get far enough in ${PATIENCE_MINUTES} minutes. Try a smaller size.`);
  }

  return { url, token, headers, call, jobWhen };
}

function connectTo(url, folder, env, pid) {
  const read = (name) => JSON.parse(readFileSync(join(folder, '.dragline', name), 'utf8'));
  const client = clientOf(url, read('secrets.json').adminToken);
  return {
    ...client,
    folder,
    pid,
    cpu: () => ({ 'API and worker': cpuOf(pid, false), ...serversCpu(join(folder, '.dragline')) }),
    databaseUrl: `postgres://dragline:${read('secrets.json').postgresPassword}@127.0.0.1:${read('ports.json').postgres}/postgres`,
    temporalAddress: `127.0.0.1:${read('ports.json').temporal}`,
    deploy: (source, project) =>
      execFileSync(process.execPath, [BIN, 'deploy', source, '-p', project], { cwd: folder, env }),
    completed: (id) => client.jobWhen(id, ({ status }) => status === 'COMPLETED'),
  };
}

/** Runs `work` against a platform with an empty data folder, and removes it afterwards. */
export async function withPlatform(work, settings = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dragline-bench-'));
  const env = { ...ownEnvironment(), XDG_CONFIG_HOME: folder, DRAGLINE_LOG_LEVEL: 'warn', ...settings };
  const up = spawn(process.execPath, [BIN, 'up', '--port', '0'], { cwd: folder, env, stdio: ['ignore', 'pipe', 2] });
  const exited = once(up, 'exit');
  try {
    for await (const line of createInterface(up.stdout)) {
      const url = /^ {2}API +(\S+)/.exec(line)?.[1];
      if (url) return await work(connectTo(url, folder, env, up.pid));
    }
    throw new Error('`dragline up` did not start.');
  } finally {
    up.kill('SIGINT');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  }
}
