import { type ChildProcess, spawn } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoryOf } from '../rendering/chromium/memory.js';
import type { PreparedProject } from './environment.js';
import type { FromScrapy, ToScrapy } from './messages.js';

const MEASURE_MS = 250;
const KEPT_OUTPUT = 8000;
/** A program that Scrapy started may hold the pipes open after it. */
const DRAIN_MS = 1000;

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  /** The end of what it wrote to standard error. */
  output: string;
}

async function* linesOf(stream: Duplex): AsyncGenerator<FromScrapy> {
  let unfinished = '';
  // A reset is how the pipe ends when the process dies with something unread.
  const chunks = stream.setEncoding('utf8')[Symbol.asyncIterator]();
  for (;;) {
    const { done, value } = await chunks.next().catch(() => ({ done: true, value: '' }));
    if (done) return;
    const lines = (value as string).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    for (const line of lines) yield JSON.parse(line);
  }
}

/** A project's Scrapy as a child process. It ends itself when the pipe closes, so it cannot outlive this one. */
export class ScrapyProcess {
  memoryBytes = 0;
  /** Python's writes wait while this is not read. */
  readonly messages: AsyncGenerator<FromScrapy>;
  readonly exited: Promise<Exit>;
  readonly #child: ChildProcess;
  readonly #pipe: Duplex;

  constructor({ python, folder, env }: PreparedProject, variables: Record<string, string>) {
    const child = spawn(python, ['-u', '-X', 'faulthandler', '-m', 'dragline_scrapy.run'], {
      cwd: folder,
      env: { ...process.env, ...env, ...variables, DRAGLINE_PYTHON_INDEX_URL: undefined },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    this.#child = child;
    this.#pipe = (child.stdio[3] as Duplex).on('error', () => {});
    this.messages = linesOf(this.#pipe);
    let output = '';
    // A job's own streams mask secrets, and go to its log.
    child.stdout!.on('data', (bytes) => process.stdout.write(bytes));
    child.stderr!.setEncoding('utf8').on('data', (text: string) => {
      output = output.length + text.length > KEPT_OUTPUT ? lastLines(output + text) : output + text;
      process.stderr.write(text);
    });
    const meter = setInterval(async () => {
      this.memoryBytes = (await memoryOf(child.pid!, false)) || this.memoryBytes;
    }, MEASURE_MS);
    const drained = new Promise((resolve) => child.stderr!.once('close', resolve));
    this.exited = new Promise<Exit>((resolve) => {
      child.on('error', (error) => resolve({ code: 1, signal: null, output: error.message }));
      child.once('exit', async (code, signal) => {
        await Promise.race([drained, sleep(DRAIN_MS, undefined, { ref: false })]);
        resolve({ code, signal, output: output.trim() });
      });
    }).finally(() => clearInterval(meter));
  }

  send(message: ToScrapy): void {
    // Node drops what it has yet to read when a write fails.
    if (this.#child.exitCode === null && this.#child.signalCode === null)
      this.#pipe.write(`${JSON.stringify(message)}\n`);
  }

  /** Resolves when the process has ended. What it sent and was not read is dropped. */
  async kill(): Promise<void> {
    this.#child.kill('SIGKILL');
    this.#pipe.destroy();
    await this.exited;
  }
}

/** Whole lines, since half a secret would not be masked. */
function lastLines(text: string): string {
  const start = text.indexOf('\n', text.length - KEPT_OUTPUT);
  return start < 0 ? '' : text.slice(start + 1);
}
