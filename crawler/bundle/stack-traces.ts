import { join } from 'node:path';
import type { Program } from '../../protocol/bundle.js';
import { originalPosition } from './source-map.js';

function plainStack(error: Error, frames: NodeJS.CallSite[]): string {
  return [String(error), ...frames].join('\n    at ');
}

/**
 * Makes stack traces name the sources of the modules under `folderUrl`, below `sourceRoot`. V8 formats a stack only
 * when it is read, so no map is unpacked before then, and none is kept after.
 */
export function mapStackTraces(program: Program, folderUrl: string, sourceRoot: string): void {
  const place = new RegExp(`${folderUrl.replace(/[^\w/]/g, '\\$&')}/([\\w-]+\\.mjs):(\\d+):(\\d+)`, 'g');
  const known = new Map<string, string>();

  function toSource(text: string, file: string, line: string, column: string): string {
    if (!known.has(text)) {
      const map = JSON.parse(new TextDecoder().decode(program.read(`${file}.map`)));
      const at = originalPosition(map, Number(line), Number(column));
      known.set(text, at ? `${join(sourceRoot, at.source)}:${at.line}:${at.column}` : text);
    }
    return known.get(text)!;
  }

  const format = Error.prepareStackTrace ?? plainStack;
  Error.prepareStackTrace = (error, frames) => {
    const stack: unknown = format(error, frames);
    return typeof stack === 'string' ? stack.replace(place, toSource) : stack;
  };
}
