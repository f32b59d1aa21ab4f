/** A crawl with `WORKERS`: this process keeps the crawl's folder, and runs the same command as each worker. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer, Call } from '../../crawler/crew/local/calls.js';
import { Keeper } from '../../crawler/crew/local/keeper.js';
import { JobDirStore } from '../../crawler/stores/jobdir/store.js';
import type { Sinking } from '../../protocol/sinking.js';
import { SEAT, type SeatInfo, type ToKeeper, type ToWorker } from './seat.js';
import { ECHO_MS, reasonToRestart, STOP_SIGNALS, sinkingFile } from './supervisor.js';

/** A worker commits every second or so. Ticks are counted, not time, since Ctrl-Z stops this process too. */
const SILENT_SECONDS = 20;
/** Ends of one worker in a row with no page finished by any, after which the fault is taken to be the spider's. */
const MAX_BARREN_RUNS = 5;
const FROZEN: Sinking = { cause: 'timeout', message: `The process gave no sign of life for ${SILENT_SECONDS} s` };

export interface CrewOptions {
  workers: number;
  jobDir: string | undefined;
  retriesFailed: boolean;
}

class Foreman {
  readonly #children = new Set<ChildProcess>();
  /** The exit code of the worker that ended the crawl, or of the first that failed. */
  #code: number | undefined;
  #pages = 0;
  #signals = 0;
  #needsCloser = false;

  constructor(
    private readonly keeper: Keeper,
    private readonly folder: string,
  ) {}

  /** The first signal lets the requests in flight finish, the second abandons them, and the third just exits. */
  passSignals(): void {
    let lastTime = -Infinity;
    for (const signal of STOP_SIGNALS) {
      process.on(signal, () => {
        if (performance.now() - lastTime < ECHO_MS) return;
        lastTime = performance.now();
        if (++this.#signals > 2) process.exit(128 + constants.signals[signal]);
        this.keeper.stop({ reason: 'shutdown', resumable: true });
        for (const child of this.#children) send(child, { signal });
      });
    }
  }

  async run(workers: number): Promise<number> {
    await Promise.all(Array.from({ length: workers }, (_, index) => this.#fill(index + 1)));
    // The worker that was to end the crawl has died, after the others had left.
    this.#needsCloser = true;
    for (let tries = 0; this.#code === undefined && tries < MAX_BARREN_RUNS; tries++) await this.#fill(1);
    return this.#code ?? 1;
  }

  /** Keeps one seat filled, until its worker has ended of its own accord. */
  async #fill(seat: number): Promise<void> {
    for (let barren = 0, isFirst = true; this.#code === undefined; isFirst = false) {
      const pages = this.#pages;
      const loss = await this.#work({ seat, folder: this.folder }, isFirst);
      if (loss === undefined || this.keeper.isClosing) return;
      barren = this.#pages > pages ? 0 : barren + 1;
      if (barren >= MAX_BARREN_RUNS) return this.#fail(1, `Worker ${seat} ended ${barren} times in a row. ${loss}`);
      console.error(`Worker ${seat}: ${loss}. Another takes its place.`);
      await sleep(barren * 200);
    }
  }

  /** Runs one process. Gives how it was lost, unless it ended of its own accord. */
  async #work(info: SeatInfo, isFirst: boolean): Promise<string | undefined> {
    const file = sinkingFile(info.folder, info.seat);
    const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
      env: { ...process.env, [SEAT]: JSON.stringify(info) },
      stdio: ['inherit', 'inherit', isFirst ? 'inherit' : 'pipe', 'ipc'],
    });
    this.#children.add(child);
    const calls = this.keeper.callsOf(info.seat);
    let [tail, silence, hasJoined] = ['', 0, false];
    let ending: ToKeeper | undefined;
    child.stderr?.on('data', (chunk: Buffer) => {
      process.stderr.write(chunk);
      tail = (tail + chunk).slice(-4096);
    });
    child.on('message', (message: Call | ToKeeper) => {
      silence = 0;
      if ('ends' in message) ending = message;
      if (!('name' in message)) return;
      const { id, name, argument } = message;
      // One that comes when the crawl is ending might outlast the others, and begin it anew.
      if (name === 'open' && this.keeper.isClosing && !this.#needsCloser) return void child.kill('SIGKILL');
      hasJoined = true;
      if (name === 'commit') this.#pages += (argument as { done: number[] }).done.length;
      (calls[name] as (argument: unknown) => Promise<unknown>)(argument).then(
        (result) => send(child, { id, result }),
        (error: Error) => send(child, { id, error: error.message }),
      );
    });
    const watch = setInterval(() => {
      if (!hasJoined || ending || ++silence < SILENT_SECONDS) return;
      writeFileSync(file, JSON.stringify(FROZEN));
      child.kill('SIGKILL');
    }, 1000);
    const [code, signal] = await once(child, 'close');
    clearInterval(watch);
    this.#children.delete(child);
    const sinking = reasonToRestart(file, code, signal, tail);
    await this.keeper.dismiss(info.seat, sinking !== undefined);
    const hasLeft = ending !== undefined && !sinking;
    if (hasLeft && ending!.error !== undefined) this.#fail(code || 1, ending!.error);
    else if (hasLeft && ending!.ends === 'crawl') this.#code ??= code ?? 1;
    if (hasLeft) return undefined;
    return sinking?.message.split(/\. Its last output|\n/)[0] ?? `The process ended with ${signal ?? `code ${code}`}`;
  }

  #fail(code: number, message: string): void {
    if (this.#code === undefined || this.#code === 0) console.error(`error: ${message}`);
    this.#code ||= code;
    this.keeper.stop({ reason: 'error', resumable: true });
  }
}

function send(child: ChildProcess, message: Answer | ToWorker): void {
  // One that has just died is dealt with when it is reaped.
  if (child.connected) child.send(message, () => {});
}

/** Gives the command's exit code. Without a `JOBDIR`, the crawl keeps itself in a temporary one. */
export async function runCrew({ workers, jobDir, retriesFailed }: CrewOptions): Promise<number> {
  const folder = jobDir ?? mkdtempSync(join(tmpdir(), 'dragline-crew-'));
  if (jobDir === undefined) process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const store = Object.assign(new JobDirStore(folder), { retriesFailed });
  await store.open();
  const foreman = new Foreman(new Keeper(store, workers), folder);
  foreman.passSignals();
  return foreman.run(workers).finally(() => store.close());
}
