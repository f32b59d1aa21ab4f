import type { FailedPage, FailureGroup, FailureLine } from '../../protocol/failures.js';

const EXAMPLES = 3;

export function lineOf({ url, method, callback, cause, status, error, time }: FailedPage): FailureLine {
  return { url, method, callback, cause, status, error, time };
}

/** Counts failures by cause, and keeps the first few of each. */
export class FailureGroups<T extends Pick<FailureLine, 'cause'>> {
  readonly #groups = new Map<FailureLine['cause'], { count: number; first: T[] }>();

  add(failure: T): void {
    const group = this.#groups.get(failure.cause) ?? { count: 0, first: [] };
    this.#groups.set(failure.cause, group);
    if (group.count++ < EXAMPLES) group.first.push(failure);
  }

  /** The largest group comes first. */
  list(read: (failure: T) => FailureLine | Promise<FailureLine>): Promise<FailureGroup[]> {
    const groups = [...this.#groups].sort(([, a], [, b]) => b.count - a.count);
    return Promise.all(
      groups.map(async ([cause, { count, first }]) => ({ cause, count, examples: await Promise.all(first.map(read)) })),
    );
  }
}
