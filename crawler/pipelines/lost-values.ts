import type { Response } from '../../spider/http/response.js';
import type { Logger } from '../../spider/spider.js';
import type { CrawlStats } from '../stats.js';

const STAT = 'item_invalid_value_count';
/** Items that use data as keys would otherwise fill the log and the stats. */
const MAX_FIELDS = 100;
const AS_NULL = 'and is stored as null. Check the text that it was made of';
const ROUNDED = 'which is too large for a number to hold exactly. Keep it as text, and read JSON with parseJson()';

function faultOf(value: unknown): string | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? `an invalid Date, ${AS_NULL}` : undefined;
  if (typeof value !== 'number') return undefined;
  if (!Number.isFinite(value)) return `${value}, ${AS_NULL}`;
  // From 1e21 on, a number is written with an exponent, and so claims no more digits than it has.
  return Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 1e21 ? `${value}, ${ROUNDED}` : undefined;
}

/** All elements of a list count as one field. */
function findFaults(value: unknown, field: string, report: (field: string, fault: string) => void): void {
  const fault = faultOf(value);
  if (fault) report(field, fault);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  if (typeof Reflect.get(value, 'toJSON') === 'function') return;
  if (Array.isArray(value) || value instanceof Set) {
    for (const element of value) findFaults(element, `${field}[]`, report);
    return;
  }
  for (const [key, member] of value instanceof Map ? value : Object.entries(value)) {
    if (typeof member !== 'string') findFaults(member, field ? `${field}.${key}` : String(key), report);
  }
}

/** Counts each NaN, infinity, invalid date and rounded integer of an item, and warns once for each field. */
export function lostValueReporter(stats: CrawlStats, logger: Logger): (item: object, response?: Response) => void {
  const known = new Set<string>();
  return (item, response) =>
    findFaults(item, '', (path, fault) => {
      stats.incValue(STAT);
      const field = path.slice(0, 200).toWellFormed().replaceAll('\0', '');
      if (!known.has(field) && known.size < MAX_FIELDS) {
        known.add(field);
        const source = response ? ` from ${response}` : '';
        logger.warning('The field "%s" of an item%s is %s. The stat %s counts them.', field, source, fault, STAT);
      }
      if (known.has(field)) stats.incValue(`${STAT}/${field}`);
    });
}
