import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import type { ConnectOverCDPTransport } from 'playwright-core';
import { chromiumFlags, type Launch } from './flags.js';

/** All that the browser is told of the environment, which in a job holds its token and secrets. */
const INHERITED = /^(?:PATH|TZ|LANG|LANGUAGE|LC_[A-Z]+|LD_LIBRARY_PATH|FONTCONFIG_[A-Z]+|CHROME_DEVEL_SANDBOX)$/;

/**
 * Waits for the end of its input, which comes however the crawl's process ends. Chromium would leave by itself when
 * its pipe closes, but not while it hangs, and it would leave its folder behind.
 */
const UNDERTAKER = 'read _; kill -s KILL -- "-$1"; rm -rf "$2" || { sleep 1; rm -rf "$2"; }';

/** A local Chromium, and the pipe over which Playwright speaks to it. */
export class ChromiumProcess implements ConnectOverCDPTransport {
  onmessage?: (message: object) => void;
  onclose?: (reason?: string) => void;
  /** Holds all that it writes. */
  readonly folder: string = mkdtempSync(join(tmpdir(), 'dragline-browser-'));
  /** Resolves when its processes are killed and its folder is removed. */
  readonly gone: Promise<void>;
  /** The end of what it has printed. */
  output = '';
  isClosed = false;
  readonly #child: ChildProcess;
  readonly #undertaker: ChildProcess;
  #partial: Buffer[] = [];

  constructor(path: string, launch: Omit<Launch, 'profile'>) {
    const { folder } = this;
    const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
    const env = { ...inherited, HOME: folder, TMPDIR: folder };
    const flags = chromiumFlags({ ...launch, profile: join(folder, 'profile') });
    // Each has its own process group, so that Ctrl-C reaches only the crawl, which lets its pages finish first.
    this.#child = spawn(path, flags, { env, detached: true, stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'] });
    const script = this.#child.pid === undefined ? 'rm -rf "$2"' : UNDERTAKER;
    this.#undertaker = spawn('/bin/sh', ['-c', script, 'sh', String(this.#child.pid), folder], {
      env,
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    const ends = [this.#child, this.#undertaker].map(
      (child) => new Promise<void>((resolve) => child.on('exit', () => resolve()).on('error', () => resolve())),
    );
    this.gone = Promise.all(ends).then(() => {});
    this.#listen();
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  send(message: object): void {
    const { method, params } = message as { method: string; params: { proxyServer?: string } };
    // A context would inherit the browser's dead end, and Playwright has no way to ask for no proxy.
    if (method === 'Target.createBrowserContext') params.proxyServer ??= 'direct://';
    if (!this.isClosed) (this.#child.stdio[3] as Writable).write(`${JSON.stringify(message)}\0`);
  }

  /** Kills it. It holds nothing that would need saving. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#child.kill('SIGKILL');
    this.#undertaker.stdin?.destroy();
    for (const pipe of this.#child.stdio?.slice(3) ?? []) pipe?.destroy();
    setImmediate(() => this.onclose?.('The browser has ended.'));
  }

  #listen(): void {
    const close = (): void => this.close();
    const note = (text: unknown): void => {
      this.output = `${this.output}${text}`.slice(-2000);
    };
    this.#child.on('error', note).on('error', close).on('exit', close);
    const [, , stderr, input, replies] = this.#child.stdio ?? [];
    stderr?.on('data', note);
    input?.on('error', close);
    (replies as Readable | undefined)?.on('data', this.#read).on('error', close).on('end', close);
  }

  readonly #read = (chunk: Buffer): void => {
    let start = 0;
    for (let end = chunk.indexOf(0); end >= 0; end = chunk.indexOf(0, start)) {
      const text = Buffer.concat([...this.#partial, chunk.subarray(start, end)]).toString();
      this.#partial = [];
      start = end + 1;
      // Playwright counts on each message having a turn of the event loop to itself.
      setImmediate(() => this.isClosed || this.onmessage?.(JSON.parse(text)));
    }
    if (start < chunk.length) this.#partial.push(chunk.subarray(start));
  };
}
