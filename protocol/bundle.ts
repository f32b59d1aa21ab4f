/**
 * A bundle is a built project in one file: a line that marks it, a line of JSON that describes it, and then its
 * modules and their source maps, each compressed on its own so that a job unpacks only what its spider needs.
 */
import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';

export const BUNDLE_FORMAT = 1;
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

interface Header extends Omit<Program, 'read'> {
  format: number;
  spiders: SpiderEntry[];
  /** Where each file lies in the payload: its start and its end. */
  files: Record<string, [number, number]>;
  sha256: string;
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

/** The same program always gives the same bytes. */
export function packBundle({ read, ...program }: Program, spiders: SpiderEntry[]): Buffer {
  const names = Object.keys(program.modules).flatMap((name) => [name, `${name}.map`]);
  const files: Header['files'] = {};
  let end = 0;
  const payload = Buffer.concat(
    names.map((name) => {
      const packed = deflateRawSync(read(name));
      files[name] = [end, end + packed.length];
      end += packed.length;
      return packed;
    }),
  );
  const header: Header = { format: BUNDLE_FORMAT, spiders, ...program, files, sha256: sha256(payload) };
  const bytes = Buffer.concat([Buffer.from(`${MARK}${JSON.stringify(header)}\n`), payload]);
  checkSize(bytes.length);
  return bytes;
}

function parseHeader(line: string): Header {
  const damaged = new BundleError(`The bundle's manifest is damaged. ${REMEDY}`);
  let header: Header | null;
  try {
    header = JSON.parse(line);
  } catch {
    throw damaged;
  }
  if (typeof header?.format !== 'number') throw damaged;
  if (header.format !== BUNDLE_FORMAT) {
    throw new BundleError(
      `The bundle has format ${header.format}, and this release of Dragline reads format ${BUNDLE_FORMAT}. ` +
        'Upgrade the platform, or deploy with the release that it runs.',
    );
  }
  const { spiders, modules } = header;
  if (!Array.isArray(spiders) || spiders.length === 0 || typeof modules !== 'object' || !modules) throw damaged;
  if (spiders.some((spider) => spiderNameFault(spider?.name))) throw damaged;
  if (new Set(spiders.map((spider) => spider.name)).size < spiders.length) throw damaged;
  // Modules are written to a folder under these names.
  if (!Object.keys(modules).every((name) => /^[\w-]+\.mjs$/.test(name))) throw damaged;
  return header;
}

function split(input: Uint8Array): { header: Header; payload: Buffer } {
  checkSize(input.length);
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.length);
  if (bytes.toString('latin1', 0, 2) === 'PK') {
    throw new BundleError(`This is a zip file, such as a Python egg. Dragline runs TypeScript bundles. ${REMEDY}`);
  }
  if (bytes.toString('latin1', 0, MARK.length) !== MARK) throw new BundleError(`This is no Dragline bundle. ${REMEDY}`);
  const headerEnd = bytes.indexOf('\n', MARK.length);
  const header = parseHeader(bytes.toString('utf8', MARK.length, headerEnd));
  const payload = bytes.subarray(headerEnd + 1);
  if (sha256(payload) !== header.sha256) {
    throw new BundleError(
      'The bundle is cut short or changed: it does not match its checksum. Send it again, as binary.',
    );
  }
  return { header, payload };
}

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
