/**
 * A bundle is a built project in one file: a line that marks it, a line of JSON that describes it, and then its
 * modules and their source maps, each compressed on its own so that a job unpacks only what its spider needs.
 */
import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';

export const BUNDLE_FORMAT = 1;
/** A Scrapy project, laid out alike. python-bundle.ts reads it. */
export const PYTHON_BUNDLE_FORMAT = 2;
export const MAX_BUNDLE_BYTES: number = 32 * 1024 * 1024;
/** Bundled code finds the running copy of `dragline` at `globalThis[Symbol.for(DRAGLINE_GLOBAL)]`. */
export const DRAGLINE_GLOBAL = 'dragline.exports';

const MARK = 'dragline-bundle\n';
const REMEDY = 'Make one with `dragline deploy --output FILE`.';

/** The bytes are no bundle that this release can run. */
export class BundleError extends Error {
  override name = 'BundleError';
}

export interface BundleManifest {
  format: number;
  /** Sorted, and never empty. */
  spiders: string[];
}

export interface ModuleInfo {
  /** The modules that this one imports, at once or later. */
  imports: string[];
  /** Whether it may import something after it has been evaluated. */
  lazy: boolean;
}

/** ES modules that import each other by file name. Each has a source map, named as it is with `.map` added. */
export interface Program {
  modules: Record<string, ModuleInfo>;
  /** The module whose default export is the project's settings. */
  config?: string;
  /** Packages that were left out, and must be installed where the program runs. */
  external: string[];
  read(file: string): Uint8Array;
}

export interface SpiderEntry {
  name: string;
  module: string;
  export: string;
}

export interface Contents {
  /** Where each file lies in the payload: its start and its end. */
  files: Record<string, [number, number]>;
  sha256: string;
}

interface Header extends Omit<Program, 'read'>, Contents {
  format: number;
  spiders: SpiderEntry[];
}

const sha256 = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export function spiderNameFault(name: unknown): string | undefined {
  if (typeof name === 'string' && name.isWellFormed() && /^(?!\s)\P{Cc}{1,200}(?<!\s)$/u.test(name)) return undefined;
  return `${JSON.stringify(name)} cannot name a spider: use 1 to 200 printable characters, with no space at either end`;
}

function checkSize(size: number): void {
  if (size <= MAX_BUNDLE_BYTES) return;
  const [actual, limit] = [size, MAX_BUNDLE_BYTES].map((bytes) => Math.ceil(bytes / 2 ** 20));
  throw new BundleError(`The bundle takes ${actual} MiB, and the limit is ${limit} MiB. Import less data into it.`);
}

const damagedBundle = (): BundleError => new BundleError(`The bundle's manifest is damaged. ${REMEDY}`);

export function packFiles(names: string[], read: (name: string) => Uint8Array): Contents & { payload: Buffer } {
  let end = 0;
  const packed = names.map((name) => deflateRawSync(read(name)));
  const places = packed.map(({ length }, index): [string, [number, number]] => {
    end += length;
    return [names[index]!, [end - length, end]];
  });
  const payload = Buffer.concat(packed);
  return { files: Object.fromEntries(places), sha256: sha256(payload), payload };
}

export function joinBundle(header: Contents & { format: number }, payload: Buffer): Buffer {
  const bytes = Buffer.concat([Buffer.from(`${MARK}${JSON.stringify(header)}\n`), payload]);
  checkSize(bytes.length);
  return bytes;
}

/** The same program always gives the same bytes. */
export function packBundle({ read, ...program }: Program, spiders: SpiderEntry[]): Buffer {
  const names = Object.keys(program.modules).flatMap((name) => [name, `${name}.map`]);
  const { payload, ...contents } = packFiles(names, read);
  const header: Header = { format: BUNDLE_FORMAT, spiders, ...program, ...contents };
  return joinBundle(header, payload);
}

const view = (input: Uint8Array): Buffer => Buffer.from(input.buffer, input.byteOffset, input.length);

export const isZip = (bytes: Uint8Array): boolean => view(bytes).toString('latin1', 0, 2) === 'PK';

/** Whether the bytes claim to hold a Scrapy project. It reads only their start. */
export function isPythonBundle(bytes: Uint8Array): boolean {
  const start = `${MARK}{"format":${PYTHON_BUNDLE_FORMAT},`;
  return view(bytes).toString('latin1', 0, start.length) === start;
}

function parseHeader<H>(line: string, format: number): H {
  let header: { format?: unknown } | null;
  try {
    header = JSON.parse(line);
  } catch {
    throw damagedBundle();
  }
  if (typeof header?.format !== 'number') throw damagedBundle();
  if (header.format === format) return header as H;
  throw new BundleError(
    `The bundle has format ${header.format}, and this release of Dragline reads format ${format}. ` +
      'Upgrade the platform, or deploy with the release that it runs.',
  );
}

export function splitBundle<H extends Contents>(
  input: Uint8Array,
  format: number,
  isSound: (header: H) => boolean,
): { header: H; payload: Buffer } {
  checkSize(input.length);
  const bytes = view(input);
  if (isZip(bytes)) throw new BundleError(`This is a zip file, such as a Python egg, and no bundle. ${REMEDY}`);
  if (bytes.toString('latin1', 0, MARK.length) !== MARK) throw new BundleError(`This is no Dragline bundle. ${REMEDY}`);
  const headerEnd = bytes.indexOf('\n', MARK.length);
  const header = parseHeader<H>(bytes.toString('utf8', MARK.length, headerEnd), format);
  if (!isSound(header)) throw damagedBundle();
  const payload = bytes.subarray(headerEnd + 1);
  if (sha256(payload) !== header.sha256) {
    throw new BundleError(
      'The bundle is cut short or changed: it does not match its checksum. Send it again, as binary.',
    );
  }
  return { header, payload };
}

function isProgram({ spiders, modules }: Header): boolean {
  if (!Array.isArray(spiders) || spiders.length === 0 || typeof modules !== 'object' || !modules) return false;
  if (spiders.some((spider) => spiderNameFault(spider?.name))) return false;
  if (new Set(spiders.map((spider) => spider.name)).size < spiders.length) return false;
  // Modules are written to a folder under these names.
  return Object.keys(modules).every((name) => /^[\w-]+\.mjs$/.test(name));
}

const split = (bytes: Uint8Array): { header: Header; payload: Buffer } => splitBundle(bytes, BUNDLE_FORMAT, isProgram);

/** Checks a bundle and says what it holds, without running or unpacking any of it. Throws `BundleError`. */
export function readManifest(bytes: Uint8Array): BundleManifest {
  const { format, spiders } = split(bytes).header;
  return { format, spiders: spiders.map((spider) => spider.name).sort() };
}

export function unpackBundle(bytes: Uint8Array): { program: Program; spiders: SpiderEntry[] } {
  const { header, payload } = split(bytes);
  const { modules, config, external, files, spiders } = header;
  const read = (file: string): Uint8Array => inflateRawSync(payload.subarray(...files[file]!));
  return { program: { modules, config, external, read }, spiders };
}
