/** Turns what a project asks for into the exact packages of its version. */
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Install } from './installer.js';
import { ask, type Place } from './tools.js';

/** What dependencies.py reads from a project. */
export interface Declared {
  settingsModule: string;
  origin?: string;
  requirements: string[];
  constraints: string[];
}

const SUPPORTED_SCRAPY = 'scrapy>=2.11,<2.20';
/** Bounds that Scrapy needs and does not set, each with the first minor release that does without. */
const MISSING_BOUNDS = { 'w3lib<2.3': 13, 'twisted<=25.5.0': 14 };
const INDEX_OPTION = /^(-i|-f|--index-url|--extra-index-url|--find-links|--trusted-host|--no-index|--no-binary)\b/;

/** The lines of a requirements file, with those of the files that it includes. */
function flatten(lines: string[], folder: string, seen: string[] = []): string[] {
  return lines.flatMap((line) => {
    const included = /^\s*(?:-r|-c|--requirement|--constraint)[\s=]*(\S+)/.exec(line)?.[1];
    const file = included && join(folder, included);
    if (!file || !existsSync(file) || seen.includes(file)) return [line.replace(/(^|\s)#.*/, '').trim()];
    return flatten(readFileSync(file, 'utf8').split(/\r?\n/), dirname(file), [...seen, file]);
  });
}

/** A package of the project's own folder gets a relative path, and an address gets back the login that it was given. */
function portable(pin: string, given: string[], folder: string): string {
  const [, address] = pin.split(' @ ');
  if (!address) return pin;
  if (address.startsWith('file:')) {
    const path = relative(folder, fileURLToPath(address));
    return path.startsWith('..') ? pin : `./${path}`;
  }
  for (const line of given) {
    const [, login, rest] = /:\/\/([^\s/@]+@)([^\s@#]+)/.exec(line) ?? [];
    if (rest && address.includes(`://${rest}`)) return pin.replace('://', () => `://${login}`);
  }
  return pin;
}

const scrapyIn = (pins: string[]): string | undefined => pins.find((pin) => /^scrapy(==| @)/.test(pin));

/** Installs the dependencies into the environment of `python`, and gives the lines of their lock. */
export async function resolve(declared: Declared, install: Install, python: string, copy: Place): Promise<string[]> {
  const added = copy.env.PYTHON_REQUIREMENTS?.split(/\r?\n/).filter((line) => line.trim()) ?? [];
  const origins = [declared.origin, added.length > 0 && 'PYTHON_REQUIREMENTS'].filter(Boolean).join(' and ');
  const requirements = [...declared.requirements, ...added];
  const given = flatten(requirements, copy.cwd);
  const options = [...new Set(given.filter((line) => INDEX_OPTION.test(line)))];
  const { constraints } = declared;
  const installed = (): Promise<string[]> => ask(python, ['installed'], copy);

  if (origins) await install({ requirements, constraints }, `The dependencies from ${origins} cannot be installed.`);
  let pins = await installed();
  if (!scrapyIn(pins)) {
    const kept = pins.filter((pin) => !pin.includes(' @ ') && !pin.startsWith('setuptools=='));
    await install({ requirements: [...options, SUPPORTED_SCRAPY], constraints: kept }, 'Scrapy cannot be installed.');
    pins = await installed();
  }
  const scrapy = scrapyIn(pins)!;
  const minor = Number(/==2\.(\d+)/.exec(scrapy)?.[1]);
  for (const [bound] of Object.entries(MISSING_BOUNDS).filter(([, mended]) => minor < mended)) {
    const failure = `${bound}, which ${scrapy} needs, cannot be installed.`;
    await install({ requirements: [...requirements, scrapy, bound], constraints }, failure).catch((error: Error) => {
      // Where the project pins the package itself, its own choice stands.
      if (!/conflict|unsatisfiable|hash/i.test(error.message)) throw error;
    });
    pins = await installed();
  }
  return [...options, ...pins.map((pin) => portable(pin, given, copy.cwd))];
}
