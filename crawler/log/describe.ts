import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';

/** The error with its stack and its causes, less the frames of the engine, which tell a spider's author nothing. */
export function describeError(error: Error): string {
  const folder = new URL('..', import.meta.url);
  const places = [folder.href, fileURLToPath(folder), '(node:internal/', '(node:async_hooks', '.next (<anonymous>)'];
  const isNoise = (line: string): boolean => /^\s+at /.test(line) && places.some((place) => line.includes(place));
  return inspect(error, { depth: 1, maxStringLength: 500 })
    .split('\n')
    .flatMap((line) => (!isNoise(line) ? line : line.endsWith(' {') ? '{' : []))
    .join('\n');
}
