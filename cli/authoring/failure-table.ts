import type { FailureGroup } from '../../protocol/failures.js';
import { printable, table } from '../client/output.js';

const clipped = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** The failed pages of a crawl, a few of each cause, with what to do about them. */
export function failureTable(groups: FailureGroup[], hasJobDir: boolean): string {
  const total = groups.reduce((sum, { count }) => sum + count, 0);
  const rows = groups.flatMap(({ cause, count, examples }) => [
    ...examples.map(({ url, error }) => ({ cause, url: url && clipped(url, 200), error: clipped(error, 140) })),
    ...(count > examples.length ? [{ cause, url: `and ${count - examples.length} more` }] : []),
  ]);
  const advice = hasJobDir
    ? 'To fetch only those again, run the same command with --retry-failed.'
    : 'With -s JOBDIR=FOLDER a crawl keeps them, and --retry-failed fetches only those again.';
  const heading = total === 1 ? '1 page failed:' : `${total} pages failed:`;
  return printable([heading, table(rows, ['cause', 'url', 'error']), advice].join('\n'));
}
