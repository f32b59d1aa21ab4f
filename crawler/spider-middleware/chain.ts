import { runCallback, runErrback, runStartRequests } from '../../spider/callbacks.js';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { type CallbackResult, isAsync, type Output, type Outputs, toOutputs } from '../../spider/output.js';
import type { Spider } from '../../spider/spider.js';
import { CloseSpider, toError } from '../errors.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';
import { type Item, isPromise } from '../signals.js';

/** Outputs on their way up the middleware. */
export interface Flow {
  open(): Outputs;
  /** After opening or reading has failed: the flow of the middleware that handles the error, or else the error. */
  recover(error: Error): Flow | Error;
}

/** Where an error arose. Only the middleware above that place may handle it. */
interface Trace {
  origin: number | undefined;
}

function* mapSync(outputs: Iterable<Output>, map: (output: Output) => Output, fail: () => void): Generator<Output> {
  try {
    for (const output of outputs) {
      const kept = map(output);
      if (kept !== null) yield kept;
    }
  } catch (error) {
    fail();
    throw error;
  }
}

async function* mapAsync(
  outputs: AsyncIterable<Output>,
  map: (output: Output) => Output,
  fail: () => void,
): AsyncGenerator<Output> {
  try {
    for await (const output of outputs) {
      const kept = map(output);
      if (kept !== null) yield kept;
    }
  } catch (error) {
    fail();
    throw error;
  }
}

/** The spider with its middleware. The first of the list is nearest to the engine. */
export class SpiderChain {
  constructor(
    private readonly spider: Spider,
    private readonly middleware: readonly SpiderMiddleware[],
  ) {}

  startRequests(): Outputs {
    return this.#raise(runStartRequests(this.spider), this.middleware.length, undefined, { origin: undefined });
  }

  /** `onRefused` hears when a middleware keeps the response from its callback. */
  forResponse(response: Response, onRefused?: (error: Error) => void): Flow {
    return this.#flow(() => this.#lower(response, 0, onRefused), this.middleware.length, response);
  }

  forFailure(response: Response, error: Error): Flow {
    const failure = { error, request: response.request, response };
    return this.#flow(() => runErrback(this.spider, failure), this.middleware.length, response);
  }

  /** Takes the response down to its callback, or to its errback if a middleware refuses it. */
  #lower(response: Response, first: number, onRefused: ((error: Error) => void) | undefined): CallbackResult {
    const refuse = (thrown: unknown): Outputs => {
      const error = toError(thrown);
      onRefused?.(error);
      return runErrback(this.spider, { error, request: response.request, response });
    };
    for (let index = first; index < this.middleware.length; index++) {
      let result: unknown;
      try {
        result = this.middleware[index]!.processSpiderInput?.(response);
      } catch (error) {
        return refuse(error);
      }
      if (isPromise(result))
        return Promise.resolve(result).then(() => this.#lower(response, index + 1, onRefused), refuse);
    }
    return runCallback(this.spider, response);
  }

  #flow(produce: () => CallbackResult, place: number, response: Response): Flow {
    const trace: Trace = { origin: undefined };
    return {
      open: () => this.#raise(toOutputs(produce()), place, response, trace),
      recover: (error) => this.#recover(error, trace.origin ?? place, response),
    };
  }

  #recover(first: Error, origin: number, response: Response): Flow | Error {
    let error = first;
    for (let index = origin - 1; index >= 0 && !(error instanceof CloseSpider); index--) {
      try {
        const result = this.middleware[index]!.processSpiderException?.(response, error);
        const unhandled = error;
        // An async hook that returns nothing has not handled the error either.
        const settled = result instanceof Promise ? result.then((value) => value ?? Promise.reject(unhandled)) : result;
        if (settled !== undefined && settled !== null) return this.#flow(() => settled, index, response);
      } catch (thrown) {
        error = toError(thrown);
      }
    }
    return error;
  }

  /** Passes outputs that arose at `place` through the middleware above it. */
  #raise(source: Outputs, place: number, response: Response | undefined, trace: Trace): Outputs {
    let outputs = source;
    let producer = place;
    for (let index = place - 1; index >= 0; index--) {
      const middleware = this.middleware[index]!;
      if (!(response ? middleware.processSpiderOutput : middleware.processStartRequests)) continue;
      const inner = this.#oneByOne(outputs, producer, index, response, trace);
      trace.origin = index;
      outputs = toOutputs(
        response ? middleware.processSpiderOutput!(response, inner) : middleware.processStartRequests!(inner),
      );
      trace.origin = undefined;
      producer = index;
    }
    return this.#oneByOne(outputs, producer, 0, response, trace);
  }

  /** Applies the hooks for single outputs of the middleware above `producer`, up to `top`, in one generator. */
  #oneByOne(outputs: Outputs, producer: number, top: number, response: Response | undefined, trace: Trace): Outputs {
    let at = producer;
    const map = (given: Output): Output => {
      let output = given ?? null;
      for (at = producer - 1; at >= top && output !== null; at--) {
        const middleware = this.middleware[at]!;
        const result =
          output instanceof Request
            ? middleware.processRequest?.(output, response)
            : middleware.processItem?.(output as Item, response);
        if (result !== undefined) output = result;
      }
      at = producer;
      return output;
    };
    const fail = (): void => {
      trace.origin ??= at;
    };
    return isAsync(outputs) ? mapAsync(outputs, map, fail) : mapSync(outputs, map, fail);
  }
}
