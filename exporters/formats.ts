import type { FeedFormat } from './exporter.js';
import { csv } from './formats/csv.js';
import { jsonArray, jsonLines } from './formats/json.js';
import { marshal, pickle } from './formats/python.js';
import { xml } from './formats/xml.js';

/** The built-in formats by name. */
export const FEED_FORMATS = {
  jsonl: jsonLines,
  jsonlines: jsonLines,
  json: jsonArray,
  csv,
  xml,
  pickle,
  marshal,
} as const satisfies Record<string, FeedFormat>;
