/** What a callback yields: a `Request` to follow, or any other object as an item. Null and undefined are skipped. */
export type Output = object | null | undefined;
export type Outputs = Iterable<Output> | AsyncIterable<Output>;

// biome-ignore lint/suspicious/noConfusingVoidType: a callback with no return statement must fit.
type Settled = Outputs | Output | void;

/** A callback may be a generator, async, or both, or may return one output or a list of them. */
export type CallbackResult = Settled | Promise<Settled>;

export function isAsync(outputs: Outputs): outputs is AsyncIterable<Output> {
  return Symbol.asyncIterator in outputs;
}

async function* whenSettled(result: PromiseLike<Settled>): AsyncGenerator<Output> {
  yield* toOutputs(await result);
}

/** Any callback's result as a sequence, which is synchronous unless the callback is not. */
export function toOutputs(result: CallbackResult): Outputs {
  if (result === undefined || result === null) return [];
  if (typeof result !== 'object' || result instanceof Map) return [result];
  if (Symbol.iterator in result || Symbol.asyncIterator in result) return result as Outputs;
  return 'then' in result && typeof result.then === 'function' ? whenSettled(result as Promise<Settled>) : [result];
}

// Not closures: a generator function that is made for each page gets a hidden class in V8's old generation, which
// keeps that page alive until a full collection.
function* chainSync(first: Iterable<Output>, rest: () => Iterable<Output>): Generator<Output> {
  yield* first;
  yield* rest();
}

async function* chainAsync(first: AsyncIterable<Output>, rest: () => Iterable<Output>): AsyncGenerator<Output> {
  yield* first;
  yield* rest();
}

/** The outputs of a result, and then the rest. It stays synchronous if the result is. */
export function chainOutputs(first: CallbackResult, rest: () => Iterable<Output>): Outputs {
  const outputs = toOutputs(first);
  return isAsync(outputs) ? chainAsync(outputs, rest) : chainSync(outputs, rest);
}

export async function collectOutputs(result: CallbackResult): Promise<Output[]> {
  const outputs = toOutputs(result);
  if (!isAsync(outputs)) return [...outputs];
  const all: Output[] = [];
  for await (const output of outputs) all.push(output);
  return all;
}

function refuseReturned(value: unknown): void {
  if (typeof value !== 'object' || value === null || (Array.isArray(value) && value.length === 0)) return;
  throw new TypeError('It is a generator, so what it returns would be lost. Use yield or yield*, and then return.');
}

function* checkedSync(outputs: Generator<Output>): Generator<Output> {
  refuseReturned(yield* outputs);
}

async function* checkedAsync(outputs: AsyncGenerator<Output>): AsyncGenerator<Output> {
  refuseReturned(yield* outputs);
}

/** The same result, except that a generator fails at its end if it returns an output, which no loop would see. */
export function withReturnChecked<Result>(result: Result): Result {
  const kind: unknown = typeof result === 'object' && result && Reflect.get(result, Symbol.toStringTag);
  if (kind === 'Generator') return checkedSync(result as Generator<Output>) as Result;
  return kind === 'AsyncGenerator' ? (checkedAsync(result as AsyncGenerator<Output>) as Result) : result;
}
