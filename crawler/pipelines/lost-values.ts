import type { Response } from '../../spider/http/response.js';
import type { Logger } from '../../spider/spider.js';
import type { CrawlStats } from '../stats.js';

const STAT = 'item_invalid_value_count';
/** Items that use data as keys would otherwise fill the log and the stats. */
const MAX_FIELDS = 100;

type Report = (field: string, what: string) => void;

/** Finds what JSON has no spelling for. All elements of a list count as one field. */
function findLost(value: unknown, field: string, report: Report): void {
  if (typeof value === 'number' && !Number.isFinite(value)) report(field, String(value));
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  if (value instanceof Date && Number.isNaN(value.getTime())) report(field, 'an invalid Date');
  if (typeof Reflect.get(value, 'toJSON') === 'function') return;
  if (Array.isArray(value) || value instanceof Set) {
    for (const element of value) findLost(element, `${field}[]`, report);
    return;
  }
  for (const [key, member] of value instanceof Map ? value : Object.entries(value)) {
    if (typeof member !== 'string') findLost(member, field ? `${field}.${key}` : String(key), report);
  }
}

/** Counts each NaN, infinity and invalid date of an item, which is stored as null, and warns once for each field. */
export function lostValueReporter(stats: CrawlStats, logger: Logger): (item: object, response?: Response) => void {
  const known = new Set<string>();
  return (item, response) =>
    findLost(item, '', (path, what) => {
      stats.incValue(STAT);
      const field = path.slice(0, 200).toWellFormed().replaceAll('\0', '');
      if (!known.has(field) && known.size < MAX_FIELDS) {
        known.add(field);
        const message =
          'The field "%s" of an item%s is %s, and is stored as null. Check the text that it was made of. ' +
          `The stat ${STAT} counts the others.`;
        logger.warning(message, field, response ? ` from ${response}` : '', what);
      }
      if (known.has(field)) stats.incValue(`${STAT}/${field}`);
    });
}
