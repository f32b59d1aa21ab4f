import { inspect } from 'node:util';

/** The errors that JavaScript itself throws mean a fault in code, where the stack is what helps. */
const CODE_FAULTS = [TypeError, ReferenceError, RangeError, SyntaxError];

/** What the terminal shows for an error: only its message, unless it is a fault in code or `debug` is set. */
export function describeError(error: unknown, debug: boolean): string {
  if (debug || !(error instanceof Error) || error.message === '') return inspect(error);
  return CODE_FAULTS.some((fault) => error instanceof fault) ? inspect(error) : error.message;
}
