import { camelCase } from '../../spider/ported.js';
import { pluginWarnings } from '../../spider/porting/idioms.js';
import type { Crawler } from '../crawler.js';
import { SetupError } from '../errors.js';
import type { Plugin, PluginEntry, PluginSource } from './interfaces.js';

const PYTHON_HOOKS = [
  'process_item',
  'process_request',
  'process_response',
  'process_spider_output',
  'open_spider',
  'close_spider',
  'process_exception',
  'process_spider_input',
  'process_spider_exception',
  'from_crawler',
];

export interface PluginList<T> {
  /** The name of the setting that holds the entries, for messages. */
  setting: string;
  entries: readonly PluginEntry<T>[];
  /** In their order. */
  builtIns: Readonly<Record<string, PluginSource<T>>>;
  /** The built-in before which an entry that names no place goes. Without it, such an entry goes last. */
  defaultBefore?: string;
}

interface Place<T> {
  name: string | undefined;
  /** Undefined once disabled. The place stays, so that others can still name it. */
  source: PluginSource<T> | undefined;
  /** The name that it was put after. */
  follows?: string;
}

interface Placement<T> {
  use?: PluginSource<T>;
  name?: string;
  before?: string;
  after?: string;
  replace?: string;
  disable?: string;
}

function toPlacement<T>(entry: PluginEntry<T>, setting: string): Placement<T> {
  const isWrapped = typeof entry === 'object' && entry !== null && ('use' in entry || 'disable' in entry);
  const placement = (isWrapped ? entry : { use: entry }) as Placement<T>;
  const { use, before, after, replace, disable } = placement;
  if (disable === undefined && (use === null || (typeof use !== 'object' && typeof use !== 'function'))) {
    throw new SetupError(
      `${setting} holds ${JSON.stringify(use)}, which is no plugin. Import the plugin, and list the object, function or class itself.`,
    );
  }
  if ([before, after, replace, disable].filter((place) => place !== undefined).length > 1) {
    throw new SetupError(
      `An entry of ${setting} names several places. Give one of before, after, replace and disable.`,
    );
  }
  return placement;
}

/** The built-ins with the user's entries put among them. Entries that name the same place keep their order. */
export function orderPlugins<T>({ setting, entries, builtIns, defaultBefore }: PluginList<T>): PluginSource<T>[] {
  const places: Place<T>[] = Object.entries(builtIns).map(([name, source]) => ({ name, source }));
  const indexOf = (name: string): number => {
    const index = places.findIndex((place) => place.name === name);
    if (index >= 0) return index;
    const names = places.flatMap((place) => place.name ?? []).join(', ') || 'none';
    throw new SetupError(`${setting} names the plugin "${name}", and there is none. The names are: ${names}.`);
  };
  for (const entry of entries) {
    const { use, name, before = defaultBefore, after, replace, disable } = toPlacement(entry, setting);
    if (disable !== undefined) places[indexOf(disable)]!.source = undefined;
    else if (replace !== undefined) places[indexOf(replace)]!.source = use;
    else if (after !== undefined) {
      const last = places.findLastIndex((place) => place.follows === after);
      places.splice(Math.max(indexOf(after), last) + 1, 0, { name, source: use, follows: after });
    } else places.splice(before === undefined ? places.length : indexOf(before), 0, { name, source: use });
  }
  return places.flatMap(({ source }) => (source === undefined ? [] : [source]));
}

/** Makes one plugin, and has it opened and closed with the spider. Undefined when its function adds none. */
export async function buildPlugin<T extends Plugin>(crawler: Crawler, source: PluginSource<T>): Promise<T | undefined> {
  const plugin = await instantiate(crawler, source);
  if (typeof plugin !== 'object' || plugin === null) return undefined;
  checkShape(plugin);
  for (const warning of pluginWarnings(plugin)) crawler.getLogger('plugins').warning('%s', warning);
  let opened = false;
  crawler.signals.connect('spiderOpened', async ({ spider }) => {
    await plugin.openSpider?.(spider);
    opened = true;
  });
  crawler.signals.connect('spiderClosed', ({ spider, reason }) => opened && plugin.closeSpider?.(spider, reason));
  return plugin;
}

/** Two slips that would leave a plugin doing nothing, in silence. */
function checkShape(plugin: object): void {
  const pythonic = PYTHON_HOOKS.find((name) => name in plugin || name in (plugin.constructor ?? {}));
  if (pythonic) {
    throw new SetupError(
      `The plugin ${plugin.constructor.name} has a method ${pythonic}. Name it ${camelCase(pythonic)}.`,
    );
  }
  if (!('signals' in plugin && 'storedItems' in plugin)) return;
  throw new SetupError(
    'A function in a list of plugins is given the crawler, and has to return the plugin. ' +
      'To list a hook, put it in an object: { processItem(item) { ... } }.',
  );
}

async function instantiate<T>(crawler: Crawler, source: PluginSource<T>): Promise<T | undefined> {
  const fromCrawler: unknown = Reflect.get(Object(source), 'fromCrawler');
  if (typeof fromCrawler === 'function') return Reflect.apply(fromCrawler, source, [crawler]);
  if (typeof source !== 'function') return source as T;
  const isClass = /^class\b/.test(Function.prototype.toString.call(source));
  return isClass ? Reflect.construct(source, [crawler]) : Reflect.apply(source, undefined, [crawler]);
}

/** Makes the plugins of a list, in their order. */
export async function buildPlugins<T extends Plugin>(crawler: Crawler, list: PluginList<T>): Promise<T[]> {
  const plugins: T[] = [];
  for (const source of orderPlugins(list)) {
    const plugin = await buildPlugin(crawler, source);
    if (plugin) plugins.push(plugin);
  }
  return plugins;
}
