import type { Log, LogFields } from '../../protocol/log.js';

export const LEVELS = ['debug', 'info', 'warn', 'error'] as const;
type Level = (typeof LEVELS)[number];

export interface LogOptions {
  level: Level;
  format: 'text' | 'json';
}

function asText(level: Level, message: string, fields: LogFields): string {
  const pairs = Object.entries(fields).map(([name, value]) => ` ${name}=${value}`);
  return `${new Date().toTimeString().slice(0, 8)} ${level.padEnd(5)} ${message}${pairs.join('')}`;
}

function asJson(level: Level, message: string, fields: LogFields): string {
  return JSON.stringify({ time: new Date().toISOString(), level, message, ...fields });
}

/** One line an entry, on standard error unless `write` takes it. */
export function createLog(
  { level: lowest, format }: LogOptions,
  write: (line: string, level: Level) => void = (line) => process.stderr.write(`${line}\n`),
): Log {
  const render = format === 'json' ? asJson : asText;
  const at =
    (level: Level) =>
    (message: string, fields: LogFields = {}): void => {
      if (LEVELS.indexOf(level) >= LEVELS.indexOf(lowest)) write(render(level, message, fields), level);
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
