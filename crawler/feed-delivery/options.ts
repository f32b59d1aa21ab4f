import { inspect } from 'node:util';
import type { FeedFormat } from '../../exporters/exporter.js';
import { FEED_FORMATS } from '../../exporters/formats.js';
import type { Settings } from '../settings/settings.js';
import type { FeedOptions } from './interfaces.js';

type Kind = [expected: string, fits: (value: unknown) => boolean];

const ofType = (type: string): Kind => [`a ${type}`, (value) => typeof value === type];
const allOfType = (type: string) => (value: unknown) =>
  typeof value === 'object' && Object.values(value!).every((member) => typeof member === type);

const OPTION_KINDS: Record<keyof FeedOptions, Kind> = {
  format: ofType('string'),
  overwrite: ofType('boolean'),
  gzip: ofType('boolean'),
  storeEmpty: ofType('boolean'),
  filter: ofType('function'),
  fields: ['a list of fields, or an object that gives each its name in the output', allOfType('string')],
  serializers: ['an object with a function for each field', allOfType('function')],
  encoding: ofType('string'),
  indent: [
    'a whole number from 0 to 10',
    (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 10,
  ],
  delimiter: ofType('string'),
  guardFormulas: ofType('boolean'),
  header: ofType('boolean'),
  joinMultivalued: ofType('string'),
  rootElement: ofType('string'),
  itemElement: ofType('string'),
};

/** The options over the general settings. Throws for one that is unknown or of the wrong kind. */
export function completeOptions(given: FeedOptions, settings: Settings): FeedOptions {
  if (typeof given !== 'object' || Array.isArray(given))
    throw new Error("its options must be an object: { format: 'json' }");
  const all = [
    ['encoding', settings.get('FEED_EXPORT_ENCODING')],
    ['fields', settings.get('FEED_EXPORT_FIELDS')],
    ['guardFormulas', settings.get('FEED_EXPORT_GUARD_FORMULAS')],
    ['indent', settings.get('FEED_EXPORT_INDENT')],
    ['storeEmpty', settings.get('FEED_STORE_EMPTY')],
    ...Object.entries(given ?? {}),
  ].filter(([, value]) => value !== null && value !== undefined) as [keyof FeedOptions, unknown][];
  for (const [name, value] of all) {
    if (!Object.hasOwn(OPTION_KINDS, name)) {
      throw new Error(`it has the option "${name}", and the options are ${Object.keys(OPTION_KINDS).join(', ')}`);
    }
    const [expected, fits] = OPTION_KINDS[name];
    if (!fits(value))
      throw new Error(`its ${name} is ${inspect(value, { breakLength: Infinity })}, and must be ${expected}`);
  }
  const options: FeedOptions = Object.fromEntries(all);
  // As in Scrapy, an empty list chooses all fields.
  return Object.keys(options.fields ?? {}).length > 0 ? options : { ...options, fields: undefined };
}

/** The format of this name, or else the one that the path's ending implies. */
export function chooseFormat(name: string | undefined, path: string, settings: Settings): FeedFormat {
  const formats = Object.entries<FeedFormat>({ ...FEED_FORMATS, ...settings.get('FEED_EXPORTERS') });
  const wanted = (name ?? /\.(\w+?)(?:\.gz)?$/i.exec(path)?.[1] ?? '').toLowerCase();
  const [found, format] =
    formats.find(([key]) => key.toLowerCase() === wanted) ??
    formats.find(([, candidate]) => candidate?.extensions?.includes(wanted)) ??
    [];
  if (typeof format?.createExporter === 'function') return format;
  if (found) throw new Error(`FEED_EXPORTERS.${found} must be an object with a createExporter method`);
  const problem = name ? `there is no format "${name}"` : 'its ending names no format';
  const names = formats.map(([key]) => key).join(', ');
  throw new Error(`${problem}. Give one of ${names}, as in -o FILE:json or { format: 'json' }`);
}
