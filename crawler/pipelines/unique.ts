import { DropItem } from '../errors.js';
import type { Pipeline } from '../plugins/interfaces.js';
import { toJson } from './item-json.js';

/**
 * A pipeline that drops an item when an earlier one had the same values in these fields, also in an earlier run of the
 * crawl. An item with none of the fields is of another kind, and passes.
 */
export function dropDuplicates(...fields: string[]): Pipeline {
  if (fields.length === 0) throw new TypeError("dropDuplicates needs a field, as in dropDuplicates('url').");
  return {
    async processItem(item, { firstSeen }) {
      const values = fields.map((field) => item[field] ?? null);
      if (values.every((value) => value === null)) return;
      const identity = toJson(Object.fromEntries(fields.map((field, index) => [field, values[index]])))!;
      if (!(await firstSeen(identity))) throw new DuplicateItem(`An earlier item had ${identity.slice(0, 200)}`);
    },
  };
}

class DuplicateItem extends DropItem {
  override readonly name = 'DuplicateItem';
}
