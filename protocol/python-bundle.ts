/**
 * The bundle of a Scrapy project holds the files of its folder, or its egg. It is uploaded without a lock. A build job
 * then installs its dependencies and lists its spiders, and the version is the same files with that lock.
 */
import { createHash } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import { BundleError, type Contents, joinBundle, PYTHON_BUNDLE_FORMAT, packFiles, splitBundle } from './bundle.js';

/** The name under which a bundle holds an egg. */
export const EGG_FILE = 'project.egg';

/** What a build finds out. */
export interface PythonLock {
  /** The interpreter's release, such as `3.11`. */
  python: string;
  /** The lines of a requirements file that pins every package. */
  requirements: string[];
  settingsModule: string;
  spiders: string[];
}

export interface PythonSource {
  kind: 'folder' | 'egg';
  /** The entry of `[settings]` in scrapy.cfg that is taken before `default`. */
  project?: string | undefined;
}

interface Header extends Contents, PythonSource {
  format: number;
  lock?: PythonLock;
}

export interface PythonBundle extends PythonSource {
  /** Stands for the files and their names, whatever the lock. */
  digest: string;
  names: string[];
  lock: PythonLock | undefined;
  read(name: string): Uint8Array;
}

/** Files are written to a folder under their names. */
const staysInside = (name: string): boolean => name.split('/').every((part) => !/^\.{0,2}$|\0/.test(part));

function isSound({ kind, files, project }: Header): boolean {
  if (typeof files !== 'object' || !files || !['string', 'undefined'].includes(typeof project)) return false;
  const names = Object.keys(files);
  if (!names.every((name) => staysInside(name) && Array.isArray(files[name]))) return false;
  return kind === 'egg' ? names.includes(EGG_FILE) : kind === 'folder' && names.includes('scrapy.cfg');
}

const split = (bytes: Uint8Array): { header: Header; payload: Buffer } =>
  splitBundle(bytes, PYTHON_BUNDLE_FORMAT, isSound);

/** The same files always give the same bytes. */
export function packPython(source: PythonSource, names: string[], read: (name: string) => Uint8Array): Buffer {
  const { payload, ...contents } = packFiles([...names].sort(), read);
  return joinBundle({ format: PYTHON_BUNDLE_FORMAT, ...source, ...contents }, payload);
}

export function packEgg(egg: Buffer): Buffer {
  // A zip file holds its entries' names as they are.
  if (egg.includes('EGG-INFO/')) return packPython({ kind: 'egg' }, [EGG_FILE], () => egg);
  throw new BundleError('This zip file is no Python egg: it has no EGG-INFO. Make one with `scrapyd-deploy`.');
}

/** An index may take a token as the user's name, so all of an address's login goes. */
export const withoutLogins = (text: string): string => text.replace(/:\/\/[^\s/]+@/g, '://***@');

/** Why a build job that has ended made no version. */
export function buildFailure(job: { id: string; error: string | null; finishReason: string | null }): string {
  const why = job.error === null ? `was stopped (${job.finishReason}).` : `failed. ${job.error}`;
  return `Nothing was deployed: the build, job ${job.id}, ${why}`;
}

/** The same files with this lock, or with none. */
export function withLock(bytes: Uint8Array, lock: PythonLock | undefined): Buffer {
  const { header, payload } = split(bytes);
  const locked = { ...header, lock };
  return joinBundle(locked, payload);
}

/** Checks a bundle and says what it holds, without running or unpacking any of it. Throws `BundleError`. */
export function openPython(bytes: Uint8Array): PythonBundle {
  const { header, payload } = split(bytes);
  const { kind, project, files, sha256, lock } = header;
  const digest = createHash('sha256').update(JSON.stringify([kind, project, files, sha256]));
  const read = (name: string): Uint8Array => inflateRawSync(payload.subarray(...files[name]!));
  return { kind, project, lock, digest: digest.digest('hex').slice(0, 12), names: Object.keys(files), read };
}
