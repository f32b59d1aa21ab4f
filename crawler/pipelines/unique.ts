import { isLargeInteger } from '../../spider/exact-json.js';
import { DropItem } from '../errors.js';
import type { ItemContext, Pipeline } from '../plugins/interfaces.js';
import { toJson } from './item-json.js';

/**
 * A pipeline that drops an item when an earlier one had the same values in these fields, also in an earlier run of the
 * crawl. An item with none of the fields is of another kind, and passes.
 */
export function dropDuplicates(...fields: string[]): Pipeline {
  if (fields.length === 0) throw new TypeError("dropDuplicates needs a field, as in dropDuplicates('url').");
  return {
    async processItem(item, context) {
      const values = fields.map((field) => item[field] ?? null);
      if (values.every((value) => value === null)) return;
      const identity = toJson(Object.fromEntries(fields.map((field, index) => [field, values[index]])))!;
      const isNew = (await context.firstSeen(identity)) && !(await wasStoredRounded(identity, context));
      if (!isNew) throw new DuplicateItem(`An earlier item had ${identity.slice(0, 200)}`);
    },
  };
}

/**
 * Release 0.1 rounded a large integer of `response.json()`, and a crawl that it began knows such an item by the rounded
 * value. A second key marks the rounded ones that this code adds, which must not stand for their neighbours.
 */
async function wasStoredRounded(identity: string, { spider, firstSeen }: ItemContext): Promise<boolean> {
  const rounded = identity.replace(/(?<!\\)"(-?\d{16,})"/g, (text, digits) =>
    isLargeInteger(digits) ? String(Number(digits)) : text,
  );
  if (rounded === identity || !spider.crawler.resumed) return false;
  const [isNew, isUnmarked] = await Promise.all([firstSeen(rounded), firstSeen(`rounded ${rounded}`)]);
  return !isNew && isUnmarked;
}

class DuplicateItem extends DropItem {
  override readonly name = 'DuplicateItem';
}
