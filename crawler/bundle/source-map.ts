export interface SourceMap {
  sources: string[];
  mappings: string;
}

/** Lines and columns count from 1, as in a stack trace. */
export interface Position {
  source: string;
  line: number;
  column: number;
}

const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/**
 * Finds where a place in generated code came from, in one scan that keeps nothing. Libraries decode the whole map
 * first, which for a large dependency takes more memory than a small job has to spare.
 */
export function originalPosition({ sources, mappings }: SourceMap, line: number, column: number): Position | undefined {
  // A segment's numbers, each relative to the last of its kind: generated column, source, line, column, name.
  const numbers = [0, 0, 0, 0, 0];
  let found: Position | undefined;
  let [currentLine, field, value, shift] = [1, 0, 0, 0];
  for (let index = 0; index <= mappings.length && currentLine <= line; index++) {
    const character = mappings[index] ?? ';';
    if (character === ',' || character === ';') {
      if (currentLine === line && field >= 4 && numbers[0]! < column) {
        found = { source: sources[numbers[1]!]!, line: numbers[2]! + 1, column: numbers[3]! + 1 };
      }
      field = 0;
      if (character === ';') [currentLine, numbers[0]] = [currentLine + 1, 0];
      continue;
    }
    const digit = BASE64.indexOf(character);
    value |= (digit & 31) << shift;
    shift += 5;
    if (digit & 32) continue;
    numbers[field++]! += value & 1 ? -(value >>> 1) : value >>> 1;
    value = shift = 0;
  }
  return found;
}
