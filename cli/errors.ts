import { inspect } from 'node:util';

/** The errors that JavaScript itself throws mean a fault in code, where the stack is what helps. */
const CODE_FAULTS = [TypeError, ReferenceError, RangeError, SyntaxError];

/** The frames of a stack that lie in the user's own code. */
function usersFrames(error: unknown): string[] {
  const own = ['..', '../../bin/'].map((folder) => new URL(folder, import.meta.url).href);
  const frames = (error instanceof Error && error.stack?.match(/^ {4}at .*:\d+:\d+\)?$/gm)) || [];
  return frames.filter((frame) => !own.some((folder) => frame.includes(folder)) && !/\bnode:|node_modules/.test(frame));
}

/** What the terminal shows for an error: only its message, unless it is a fault in code or `debug` is set. */
export function describeError(error: unknown, debug: boolean): string {
  if (debug || !(error instanceof Error) || error.message === '') return inspect(error);
  if (CODE_FAULTS.some((fault) => error instanceof fault)) return inspect(error);
  // An error that the user's code caused says where.
  return [error.message, ...usersFrames(error.cause).filter((frame) => !error.message.includes(frame))].join('\n');
}
