import { Refusal } from '../refusal.js';
import type { FieldCounts } from '../schema/jobs.js';

/** Items that use data as keys would otherwise make the tally as large as the crawl. */
const MAX_FIELDS = 500;

export type Item = Record<string, unknown>;

export function parseItem(text: string): Item {
  try {
    const item: unknown = JSON.parse(text);
    if (typeof item === 'object' && item !== null && !Array.isArray(item)) return item as Item;
  } catch {
    // Refused below, like any other text that is no object.
  }
  throw new Refusal('invalid', 'Each item of a commit must be the JSON text of an object.');
}

function isFilled(value: unknown): boolean {
  if (typeof value === 'string') return value.trim() !== '';
  if (typeof value !== 'object') return true;
  return value !== null && Object.keys(value).length > 0;
}

function add(tally: Map<string, number>, name: string, filled: number): void {
  const sum = tally.get(name);
  if (sum !== undefined || tally.size < MAX_FIELDS) tally.set(name, (sum ?? 0) + filled);
}

/** A field is filled unless it is missing, null, blank text, or an empty list or object. */
export function countFields(items: Item[]): FieldCounts {
  const tally = new Map<string, number>();
  for (const item of items) for (const name in item) add(tally, name, isFilled(item[name]) ? 1 : 0);
  return [...tally];
}

export function sumFields(...counts: FieldCounts[]): FieldCounts {
  const tally = new Map<string, number>();
  for (const [name, filled] of counts.flat()) add(tally, name, filled);
  return [...tally];
}

/** The share of items that fill each field, from 0 to 1. */
export function coverage(fields: FieldCounts, itemCount: number): Map<string, number> {
  return new Map(fields.map(([name, filled]) => [name, itemCount === 0 ? 0 : filled / itemCount]));
}
