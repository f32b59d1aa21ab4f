import { statSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { FeedEncoder } from '../../exporters/encoder.js';
import type { Crawler } from '../crawler.js';
import { patiently } from '../passing-faults.js';
import type { Settings } from '../settings/settings.js';
import type { Feed, FeedOptions, FeedStorageFactory, GuardedStorage } from './interfaces.js';
import { chooseFormat, completeOptions } from './options.js';
import { deviceStorage, fileStorage, stdoutStorage } from './storages/local.js';
import { turnsAt } from './turns.js';
import { labelOf, parseUri, schemeOf, withoutPassword } from './uri.js';

const ftp: FeedStorageFactory = async (uri) => (await import('./storages/ftp.js')).ftpStorage(uri);
const s3: FeedStorageFactory = async (uri, settings) => (await import('./storages/s3.js')).s3Storage(uri, settings);

async function chooseStorage(uri: string, settings: Settings): Promise<{ storage: GuardedStorage; path?: string }> {
  const scheme = schemeOf(uri);
  const factories: Record<string, FeedStorageFactory> = { ftp, ftps: ftp, s3, ...settings.get('FEED_STORAGES') };
  const isPath = scheme === 'file' && !/^file:/i.test(uri);
  if (!isPath && Object.hasOwn(factories, scheme)) {
    return { storage: await factories[scheme]!(parseUri(uri === '-' ? 'stdout:' : uri), settings) };
  }
  if (scheme === 'stdout' || uri === '/dev/stdout') return { storage: stdoutStorage() };
  if (scheme !== 'file') {
    const known = ['file', 'stdout', ...Object.keys(factories)].join(', ');
    throw new Error(`there is no storage for ${scheme}://. Use one of ${known}, or add yours to FEED_STORAGES`);
  }
  const path = isPath ? resolve(uri.replace(/^~(?=\/)/, homedir)) : fileURLToPath(uri);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory() || uri.endsWith('/')) throw new Error('it is a folder. Name a file in it');
  return stats && !stats.isFile() ? { storage: deviceStorage(path) } : { storage: fileStorage(path), path };
}

/** Makes every choice for one feed and checks what can be checked, so that a mistake shows before the crawl. */
export async function resolveFeed(
  uri: string,
  given: FeedOptions,
  crawler: Pick<Crawler, 'settings' | 'takeTurn'>,
): Promise<Feed> {
  const { settings } = crawler;
  const options = completeOptions(given, settings);
  const scheme = schemeOf(uri);
  const ending = scheme === 'file' ? uri : uri.replace(/\?.*/, '');
  const format = chooseFormat(options.format ?? (scheme === 'stdout' ? 'jsonl' : undefined), ending, settings);
  await FeedEncoder.create(format, options, []);
  const { storage, path } = await chooseStorage(uri, settings);
  const append = storage.read !== undefined && !(options.overwrite ?? scheme !== 'file');
  await patiently(async () => storage.check?.({ append }));
  return {
    place: path ?? withoutPassword(uri),
    label: path ?? labelOf(uri),
    scheme,
    path,
    storage,
    takeTurn: turnsAt(uri, path, crawler.takeTurn),
    format,
    options,
    append,
    gzip: options.gzip ?? /\.gz$/i.test(ending),
    scratch: settings.get('FEED_TEMPDIR') ?? tmpdir(),
  };
}
