import { appendFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { LocalCluster } from '../../embedded/local-cluster.js';
import { identify } from '../../embedded/process-identity.js';
import { arrange, clusterContract, eventually, JOB_SCRIPT, type Subject } from './cluster-contract.js';

const directory = mkdtempSync(join(tmpdir(), 'dragline local $cluster-'));
afterAll(() => rmSync(directory, { recursive: true }));

const environment = { PATH: process.env.PATH, TZ: 'Asia/Tokyo', DATABASE_URL: 'postgres://db', NODE_OPTIONS: '--bad' };
const options = { directory, entry: JOB_SCRIPT, environment };
const subject: Subject = {
  connect: async (installation) => new LocalCluster({ ...options, installation }),
  host: '127.0.0.1',
  disrupt: async (cluster, name) => process.kill(cluster.pidOf(name), 'SIGTERM'),
};
const recordPath = (installation, job) => join(directory, installation, job.name, 'job.json');
const readRecord = (installation, job) => JSON.parse(readFileSync(recordPath(installation, job), 'utf8'));

describe('the local cluster', () => {
  clusterContract(subject);

  it('has the capacity that it is given', async () => {
    const cluster = new LocalCluster({ ...options, installation: 'x', cpuMillis: 1500, memoryBytes: 2 ** 30 });
    expect((await cluster.snapshot()).nodes).toMatchObject([
      { allocatable: { cpuMillis: 1500, memoryBytes: 2 ** 30 } },
    ]);
  });

  it("passes on only an allow-list of the platform's environment, and keeps secrets off the disk", async () => {
    const { installation, run, started } = await arrange(subject);
    const job = await run();
    const { env } = await started(job);
    expect(env.TZ).toBe('Asia/Tokyo');
    expect(env).not.toHaveProperty('DATABASE_URL');
    const folder = join(directory, installation, job.name);
    expect(
      readdirSync(folder)
        .map((file) => readFileSync(join(folder, file), 'utf8'))
        .join(),
    ).not.toContain(job.token);
  });

  it("runs a job in its project's folder, and lets it find the packages where the platform was started", async () => {
    const files = join(directory, 'files');
    const connect = async (installation) => new LocalCluster({ ...options, installation, files });
    const { run, started } = await arrange({ ...subject, connect });
    const { env } = await started(await run());
    expect(env.PWD).toMatch(/files\/shop$/);
    expect(env.NODE_PATH.split(':')).toContain(join(process.cwd(), 'node_modules'));
  });

  it('leaves no job when it is closed, be it running, being created, or asked for later', async () => {
    const { cluster, spec, run, heard } = await arrange(subject);
    const running = await run();
    const creating = cluster.createJob(spec());
    const closing = cluster.close();
    await expect(cluster.createJob(spec())).rejects.toThrow('The platform is stopping');
    await Promise.all([creating, closing]);
    expect(await cluster.listJobs()).toEqual([]);
    expect(heard(running, 'terminated')).toHaveLength(1);
  });

  it('reports a kill -9 at once, as a failure', async () => {
    const { cluster, run, started } = await arrange(subject);
    const ended = new Promise((resolve) => cluster.onExit!(resolve));
    const job = await run();
    process.kill((await started(job)).pid, 'SIGKILL');
    expect(await ended).toBe(job.name);
    expect(await cluster.inspectJob(job.name)).toEqual({
      phase: 'exited',
      exitCode: 137,
      message: 'The process was ended by SIGKILL',
      oomKilled: false,
      disrupted: false,
    });
  });

  it('removes a job that was stopped with SIGSTOP', async () => {
    const { cluster, run, started } = await arrange(subject);
    const job = await run();
    const { pid } = await started(job);
    process.kill(pid, 'SIGSTOP');
    await cluster.deleteJob(job.name);
    await eventually(() => expect(identify(pid)).toBeUndefined());
  });

  it('leaves no process behind when a supervisor is killed', async () => {
    const { installation, run, started, exited } = await arrange(subject);
    const job = await run();
    process.kill(readRecord(installation, job).supervisor.pid, 'SIGKILL');
    expect(await exited(job)).toMatchObject({ exitCode: null, disrupted: true });
    const { pid } = await started(job);
    await eventually(() => expect(identify(pid)).toBeUndefined());
  });

  it("does not take a later process with a job's pid for that job", async () => {
    const { cluster, installation, run, exited, heard } = await arrange(subject);
    const [old, innocent] = await Promise.all([run('succeed'), run()]);
    await exited(old);
    const supervisor = { pid: readRecord(installation, innocent).supervisor.pid, started: 'long ago' };
    writeFileSync(recordPath(installation, old), JSON.stringify({ ...readRecord(installation, old), supervisor }));
    rmSync(join(directory, installation, old.name, 'exit'));

    expect(await cluster.inspectJob(old.name)).toMatchObject({ phase: 'exited', disrupted: true });
    await cluster.deleteJob(old.name);
    expect(await cluster.inspectJob(innocent.name)).toEqual({ phase: 'running' });
    expect(heard(innocent, 'terminated')).toEqual([]);
  });

  it("keeps a talkative job's standard error from growing without bound", async () => {
    const { cluster, installation, run } = await arrange(subject);
    const job = await run();
    const path = join(directory, installation, job.name, 'stderr');
    appendFileSync(path, `${'chatter\n'.repeat(2_000_000)}the end\n`);
    await cluster.inspectJob(job.name);
    expect(statSync(path).size).toBeLessThan(5000);
    expect(readFileSync(path, 'utf8')).toMatch(/the end\n$/);
  });

  it('says why it cannot start a job, without quoting a secret', async () => {
    const { cluster, installation, spec } = await arrange(subject);
    const error = await cluster.createJob(spec('wait', { token: 'hush\0' })).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'invalid', passing: false });
    expect(error.message).not.toContain('hush');
    expect(readdirSync(join(directory, installation))).toEqual([]);

    const underFile = new LocalCluster({ ...options, directory: JOB_SCRIPT, installation });
    await expect(underFile.createJob(spec())).rejects.toThrow(/Let the platform's user write to/);
    await expect(cluster.deleteJob('../other')).rejects.toThrow('is not the name of an attempt');
  });
});
