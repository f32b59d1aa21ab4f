/** The Scrapy projects of the tests, and the releases of Scrapy that they run on. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packScrapyFolder } from '../../cli/authoring/project/scrapy-folder.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';

export const RELEASES: string[] = JSON.parse(readFileSync(new URL('releases.json', import.meta.url), 'utf8'));

/** `tree` is the spider of the chaos run's site, with the argument `root`. */
export function scrapyBundle(fixture: 'crawls' | 'tree', release = RELEASES.at(-1)): Uint8Array {
  const folder = scratchFolder();
  try {
    cpSync(fileURLToPath(new URL(`fixtures/${fixture}`, import.meta.url)), folder, { recursive: true });
    writeFileSync(join(folder, 'requirements.txt'), `scrapy==${release}\npython-slugify\n`);
    return packScrapyFolder(folder).bytes;
  } finally {
    removeFolder(folder);
  }
}
