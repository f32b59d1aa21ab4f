export type LogFields = Record<string, unknown>;

/** The platform's own log, as its parts receive it. */
export interface Log {
  debug(message: string, fields?: LogFields): void;
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, fields?: LogFields): void;
}

/** An error in one line. A failed query is told by its cause, since its own message lists the parameters. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error.message.startsWith('Failed query:')) return describeError(error.cause ?? 'A query failed');
  const own = error.message || (error as { code?: string }).code || error.name;
  const cause = error.cause === undefined ? '' : describeError(error.cause);
  return cause && !own.includes(cause) ? `${own}: ${cause}` : own;
}
