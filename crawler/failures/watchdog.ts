import { Worker } from 'node:worker_threads';
import { withoutPasswords } from '../../protocol/masking.js';
import { LAST_WORDS } from '../../protocol/sinking.js';
import type { Page } from '../commit/page.js';
import { pageKey } from './page-key.js';

const TICK_MS = 100;
/** Words of the shared memory: a count that moves while the process does, two flags, and the length of the page's name. */
const [BEAT, IN_STEP, ALONE, NAME_LENGTH] = [0, 1, 2, 3];
const NAME_AT = 16;
/** A blocked process is ended at this many times its memory limit, as the kernel would have ended it on a cluster. */
const MEMORY_FACTOR = 2;
const NAME_BYTES = 400;

export interface WatchdogOptions {
  /** How long one step may block the process, and how long anything else may. 0 for no limit. */
  stepSeconds: number;
  otherSeconds: number;
  /** The memory guard's limit, which that guard cannot keep while the process is blocked. 0 for none. */
  limitBytes: number;
  /** The file that takes the `Sinking`. Without one it goes to standard error. */
  file?: string | undefined;
  /** Where no later run could use the page's key, people are told its URL, with this advice. */
  advice?: string | undefined;
  /** The process ends when this one is no longer its parent. */
  parent?: number | undefined;
}

/** Plain JavaScript, since a thread cannot load a part of a bundle. It counts its own ticks, which a freeze stops. */
const THREAD = `
const { writeFileSync, writeSync } = require('node:fs');
const { shared, stepSeconds, otherSeconds, limitBytes, file, advice, parent } = require('node:worker_threads').workerData;
const words = new Int32Array(shared);
const kill = () => process.kill(process.pid, 'SIGKILL');
function sink(cause, message, name) {
  const [page, url] = name?.split(' ') ?? [];
  const json = JSON.stringify({ cause, message, page });
  try {
    if (file) writeFileSync(file, json);
    else if (advice) writeSync(2, '\\nerror: ' + message + (url ? ', on ' + url : '') + '. ' + advice + '\\n');
    else writeSync(2, '\\n${LAST_WORDS}' + json + '\\n');
  } finally {
    kill();
  }
}
let [beat, blockedMs] = [0, 0];
setInterval(() => {
  if (parent && process.ppid !== parent) kill();
  blockedMs = Atomics.load(words, ${BEAT}) === beat ? blockedMs + ${TICK_MS} : 0;
  beat = Atomics.load(words, ${BEAT});
  if (blockedMs <= ${TICK_MS * 3}) return;
  const isInStep = Atomics.load(words, ${IN_STEP}) === 1;
  const seconds = isInStep || Atomics.load(words, ${ALONE}) === 1 ? stepSeconds : otherSeconds;
  const isOver = seconds > 0 && blockedMs > seconds * 1000;
  // A page that is slow because the memory is full needs more memory, not more time.
  if (limitBytes && process.memoryUsage.rss() > limitBytes * (isOver ? 1 : ${MEMORY_FACTOR}))
    sink('memory', 'The process was blocked, and grew beyond its limit of ' + Math.round(limitBytes / 2 ** 20) + ' MB');
  if (!isOver) return;
  const name = isInStep ? Buffer.from(shared, ${NAME_AT}, words[${NAME_LENGTH}]).toString() : undefined;
  sink('timeout', (isInStep ? 'A callback or a pipeline blocked the process' : 'The process was blocked') + ' for ' + seconds + ' s', name);
}, ${TICK_MS});`;

/** A thread that ends a process which is blocked, as by a runaway pattern, and says which page blocked it. */
export class Watchdog {
  readonly #shared = new SharedArrayBuffer(NAME_AT + NAME_BYTES);
  readonly #words = new Int32Array(this.#shared);
  readonly #name = Buffer.from(this.#shared, NAME_AT);
  readonly #thread: Worker;
  readonly #beating = setInterval(() => this.#words[BEAT]!++, TICK_MS).unref();
  #namedPage: number | undefined;

  constructor(options: WatchdogOptions, onError: (error: Error) => void) {
    const workerData = { ...options, shared: this.#shared };
    const resourceLimits = { maxYoungGenerationSizeMb: 1 };
    this.#thread = new Worker(THREAD, { eval: true, workerData, execArgv: [], env: {}, resourceLimits });
    this.#thread.on('error', onError).unref();
  }

  enter({ id, visit }: Page): void {
    this.#words[BEAT]!++;
    if (!visit) return;
    if (id !== this.#namedPage)
      this.#words[NAME_LENGTH] = this.#name.write(`${pageKey(visit.request)} ${withoutPasswords(visit.request.url)}`);
    this.#namedPage = id;
    this.#words[IN_STEP] = 1;
  }

  leave(): void {
    this.#words[IN_STEP] = 0;
  }

  /** While one page runs alone, any block is held to the limit of a step. */
  setAlone(isAlone: boolean): void {
    this.#words[ALONE] = Number(isAlone);
  }

  close(): void {
    clearInterval(this.#beating);
    void this.#thread.terminate();
  }
}
