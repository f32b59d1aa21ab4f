import { once } from 'node:events';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type REPLEval, type REPLServer, start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { isPromise } from 'node:util/types';
import { compileFunction } from 'node:vm';
import type { Render } from '../../spider/http/rendering.js';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import * as spiderExports from '../../spider/index.js';
import type { Crawler } from '../crawler.js';
import { forLooking, guessUrl } from './target.js';
import { viewInBrowser } from './view.js';

/** Lets `fetch(url)` finish before the next prompt, with or without `await`. */
function awaitResults(server: REPLServer): void {
  const evaluate = server.eval;
  const awaiting: REPLEval = (code, context, file, done) =>
    evaluate.call(server, code, context, file, (error, result) => {
      if (error || !isPromise(result)) return done(error, result);
      result.then(
        (value) => done(null, value),
        (failure) => done(failure, undefined),
      );
    });
  Object.assign(server, { eval: awaiting });
}

/** Hands piped lines over one at a time, each when the shell is ready for it, as a person would. */
async function typeLines(server: REPLServer, input: PassThrough): Promise<void> {
  let ready = (): void => {};
  server.displayPrompt = () => ready();
  server.once('exit', () => ready());
  for await (const line of createInterface({ input: process.stdin })) {
    await new Promise<void>((resolve) => {
      ready = resolve;
      input.write(`${line}\n`);
    });
    if (input.isPaused()) break;
  }
  input.end();
}

/** A JavaScript prompt with a crawl's objects at hand. */
export class Shell {
  readonly #names: Record<string, unknown>;
  #context: object = {};

  constructor(
    private readonly crawler: Crawler,
    response?: Response,
    private readonly renders?: boolean,
  ) {
    this.#names = {
      ...spiderExports,
      crawler,
      spider: crawler.spider,
      settings: crawler.settings,
      request: response?.request,
      response,
      fetch: (target: string | Request, options?: { redirect?: boolean; render?: Render }) =>
        this.fetch(target, options).then((fetched) => void console.error(String(fetched))),
      view: (shown = this.#names.response as Response | undefined) => {
        if (!shown) throw new Error('There is no response to view. Call fetch(url) first.');
        return viewInBrowser(shown);
      },
      shelp: () => console.error(this.#help()),
    };
  }

  /** Makes the result the shell's `request` and `response`. */
  async fetch(
    target: string | Request,
    { redirect = true, render = this.renders }: { redirect?: boolean; render?: Render } = {},
  ): Promise<Response> {
    const request = target instanceof Request ? target : new Request(guessUrl(String(target)));
    if (!redirect) request.meta.dontRedirect = true;
    const response = await this.crawler.download(forLooking(request, this.crawler, render));
    for (const names of [this.#names, this.#context]) Object.assign(names, { request: response.request, response });
    return response;
  }

  /** The value of one expression, which may use `await`. */
  evaluate(expression: string): Promise<unknown> {
    const body = `return (async () => (\n${expression.replace(/;\s*$/, '')}\n))()`;
    return compileFunction(body, [], { contextExtensions: [this.#names], filename: '-c' })();
  }

  /** Reads and evaluates stdin until it ends. */
  async interact(): Promise<void> {
    const terminal = Boolean(process.stdin.isTTY);
    const piped = terminal ? undefined : new PassThrough();
    if (terminal) console.error(this.#help());
    const options = { input: piped ?? process.stdin, output: process.stdout, prompt: terminal ? '> ' : '' };
    const server = start({ ...options, terminal, ignoreUndefined: true, preview: false });
    for (const [name, value] of Object.entries(this.#names)) {
      // Defined, not assigned: the context's own `fetch` and `Request` have setters that reach the whole process.
      Object.defineProperty(server.context, name, { value, writable: true, configurable: true, enumerable: true });
    }
    this.#context = server.context;
    awaitResults(server);
    const exited = once(server, 'exit');
    if (piped) await typeLines(server, piped);
    else server.setupHistory(join(homedir(), '.dragline_history'), () => {});
    await exited;
  }

  #help(): string {
    const { request, response } = this.#names;
    return [
      `  request            ${request ?? 'none yet'}`,
      `  response           ${response ?? 'none yet'}`,
      `  spider             ${this.crawler.spider.name}, with crawler and settings`,
      '  fetch(url)         fetches a URL, a file or a Request, and sets request and response',
      '  view(response)     opens the response in a browser',
      '  shelp()            shows this. Request, Selector and the rest are imported. Ctrl-D leaves.',
    ].join('\n');
  }
}
