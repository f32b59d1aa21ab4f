import { closeSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate } from 'node:timers';
import type { LogLine } from '../../protocol/commit.js';
import { makeFolder } from '../make-folder.js';
import type { LogSink } from './log.js';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a page could use to drive the terminal.
const CONTROL_CHARACTERS = /[\0-\x08\x0b-\x1f\x7f-\x9f]/g;

/** One line as text, with its time in UTC. Control characters are spelt out, and further lines are indented. */
export function formatLogLine({ time, level, logger, message }: LogLine): string {
  const stamp = new Date(time).toISOString().slice(0, 19).replace('T', ' ');
  const text = message
    .replace(CONTROL_CHARACTERS, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`)
    .replace(/\n(?! )/g, '\n  ');
  return `${stamp} [${logger}] ${level}: ${text}`;
}

export interface TextSink {
  sink: LogSink;
  close(): void;
}

/** Gathers the debug lines of one turn of the event loop into one write. Other lines are written at once. */
export function textSink(write: (text: string) => void): TextSink {
  let held = '';
  const flush = (): void => {
    const text = held;
    held = '';
    if (text) write(text);
  };
  const sink: LogSink = (line) => {
    if (!held && line.level === 'DEBUG') setImmediate(flush);
    held += `${formatLogLine(line)}\n`;
    if (line.level !== 'DEBUG' || held.length > 64 * 1024) flush();
  };
  return { sink, close: flush };
}

export function fileSink(path: string, append: boolean): TextSink {
  makeFolder(dirname(path));
  let file: number | undefined = openSync(path, append ? 'a' : 'w');
  const release = (): void => {
    if (file !== undefined) closeSync(file);
    file = undefined;
  };
  const text = textSink((lines) => {
    try {
      if (file !== undefined) writeFileSync(file, lines);
    } catch (error) {
      // A full disk ends the log, and the crawl goes on.
      process.stderr.write(`The log file ${path} cannot be written, so the log ends here: ${error}\n`);
      release();
    }
  });
  return {
    sink: text.sink,
    close() {
      text.close();
      release();
    },
  };
}
