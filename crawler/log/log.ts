import { format } from 'node:util';
import { LOG_LEVELS, type LogLevel, type LogLine } from '../../protocol/commit.js';
import { withoutPasswords } from '../../protocol/masking.js';
import type { Logger } from '../../spider/spider.js';

export type LogSink = (line: LogLine) => void;

/** Keeps one line of a page's size from filling a commit or a terminal. */
const MAX_MESSAGE_LENGTH = 64 * 1024;
/** Lines that are held for sinks that have not been opened yet. */
const MAX_EARLY_LINES = 1000;

/** The crawl's log. It holds what is written before the settings are known, and then passes lines to its sinks. */
export class Log {
  #threshold = 0;
  #sinks: readonly LogSink[] | undefined;
  #early: LogLine[] = [];

  /** `onLine` hears of every line at or above the level, and of every error, also when there is no sink. */
  constructor(private readonly onLine: (level: LogLevel) => void) {}

  open(level: LogLevel, sinks: readonly LogSink[]): void {
    this.#threshold = LOG_LEVELS.indexOf(level);
    this.#sinks = sinks;
    for (const line of this.#early.splice(0)) {
      if (LOG_LEVELS.indexOf(line.level) >= this.#threshold) for (const sink of sinks) sink(line);
    }
  }

  /** Whether debug lines go anywhere. Worth asking before building one for every page. */
  get debugging(): boolean {
    return this.#threshold === 0 && this.#sinks?.length !== 0;
  }

  logger(name: string): Logger {
    const writer = (level: LogLevel): Logger['info'] => {
      const rank = LOG_LEVELS.indexOf(level);
      return (message, ...values) => {
        if (rank >= this.#threshold || level === 'ERROR') this.onLine(level);
        if (rank >= this.#threshold && this.#sinks?.length !== 0)
          this.#write(level, name, withoutPasswords(format(message, ...values)));
      };
    };
    return {
      debug: writer('DEBUG'),
      info: writer('INFO'),
      warning: writer('WARNING'),
      error: writer('ERROR'),
      critical: writer('CRITICAL'),
    };
  }

  #write(level: LogLevel, logger: string, text: string): void {
    const excess = text.length - MAX_MESSAGE_LENGTH;
    const message = excess > 0 ? `${text.slice(0, MAX_MESSAGE_LENGTH)}… (${excess} more characters)` : text;
    const line = { time: Date.now(), level, logger, message };
    if (this.#sinks) for (const sink of this.#sinks) sink(line);
    else if (this.#early.length < MAX_EARLY_LINES) this.#early.push(line);
  }
}
