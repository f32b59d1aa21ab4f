import { mayHaveLargeInteger, stringifyJson } from '../spider/exact-json.js';
import { type ExportedItem, type ExportOptions, type FieldSelection, type ItemSource, readItem } from './exporter.js';

function namePairs(fields: FieldSelection): [stored: string, written: string][] {
  return Array.isArray(fields) ? fields.map((name) => [name, name]) : Object.entries(fields);
}

/** A serializer gets the numbers that the spider gave, however large, and a `bigint` only where that would lose digits. */
function withNumbers(json: string): ExportedItem {
  const item: ExportedItem = JSON.parse(json);
  return mayHaveLargeInteger(json) && JSON.stringify(item) !== json ? readItem(json) : item;
}

/** Gives the function that applies `fields` and `serializers` to an item's JSON text. */
export function itemShaper({ fields, serializers }: ExportOptions): (json: string) => string {
  if (!fields && !serializers) return (json) => json;
  const chosen = fields && namePairs(fields);
  const serializerOf = new Map(Object.entries(serializers ?? {}));

  function member(item: ExportedItem, stored: string, written: string): string[] {
    if (!Object.hasOwn(item, stored)) return [];
    const serialize = serializerOf.get(stored);
    try {
      const json: string | undefined = stringifyJson(serialize ? serialize(item[stored], item) : item[stored]);
      return json === undefined ? [] : [`${JSON.stringify(written)}:${json}`];
    } catch (cause) {
      const value = stringifyJson(item[stored]).slice(0, 100);
      throw new Error(`The serializer of the field ${JSON.stringify(stored)} failed on ${value}: ${cause}`, { cause });
    }
  }

  return (json) => {
    const item = withNumbers(json);
    const pairs = chosen ?? namePairs(Object.keys(item));
    return `{${pairs.flatMap(([stored, written]) => member(item, stored, written)).join(',')}}`;
  };
}

/** A table's columns: the chosen fields, or else every field of any item, in order of first appearance. */
export async function findColumns(source: ItemSource, { fields }: ExportOptions = {}): Promise<string[]> {
  if (fields) return namePairs(fields).map(([, written]) => written);
  const columns = new Set<string>();
  for await (const batch of source()) {
    for (const json of batch) for (const name of Object.keys(JSON.parse(json))) columns.add(name);
  }
  return [...columns];
}
