/** How a crawl's process ended, when a page may be to blame. An end from outside is never one of these. */
export interface Sinking {
  cause: 'crash' | 'timeout' | 'memory';
  message: string;
  /** The key of the page that was caught blocking the process. It needs no search. */
  page?: string | undefined;
}

/** Begins the line of standard error in which a process that is about to be killed says why, as JSON. */
export const LAST_WORDS = 'Dragline ends this process: ';

/** SIGHUP, SIGINT, SIGQUIT, SIGKILL and SIGTERM, as exit codes: what people and supervisors send. */
const FROM_OUTSIDE = [129, 130, 131, 137, 143];

export function parseSinking(json: string): Sinking | undefined {
  try {
    const { cause, message, page } = JSON.parse(json);
    if (!['crash', 'timeout', 'memory'].includes(cause) || typeof message !== 'string') return undefined;
    return { cause, message, page: typeof page === 'string' ? page : undefined };
  } catch {
    return undefined;
  }
}

/** `message` ends with what the process last wrote to standard error. */
export function sinkingOf(exit: { exitCode: number | null; oomKilled: boolean; message: string }): Sinking | undefined {
  const { exitCode, oomKilled, message } = exit;
  const at = message.lastIndexOf(LAST_WORDS);
  const told = at >= 0 && parseSinking(message.slice(at + LAST_WORDS.length).split('\n')[0]!);
  if (told) return told;
  if (oomKilled) return { cause: 'memory', message };
  return exitCode === null || FROM_OUTSIDE.includes(exitCode) ? undefined : { cause: 'crash', message };
}
