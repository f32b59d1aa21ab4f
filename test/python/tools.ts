/** Real Python tools for the tests, installed once into `.cache/`. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { tempFolder } from '../crawler/support.js';

const PACKAGES = ['scrapy==2.19.0', 'python-slugify', 'scrapyd-client==2.0.3', 'python-scrapyd-api==2.1.2', 'uv'];

export const exec = promisify(execFile);

/** Gives the folder of the programs. */
export async function pythonTools(): Promise<string> {
  const name = `python-tools-${createHash('sha256').update(String(PACKAGES)).digest('hex').slice(0, 8)}`;
  const folder = fileURLToPath(new URL(`../../.cache/${name}`, import.meta.url));
  if (!existsSync(join(folder, 'ready'))) {
    await exec('python3', ['-m', 'venv', '--clear', folder]);
    await exec(join(folder, 'bin/pip'), ['install', '--quiet', '--no-compile', ...PACKAGES]);
    writeFileSync(join(folder, 'ready'), '');
  }
  return join(folder, 'bin');
}

export function folderOf(files: Record<string, string>, folder = tempFolder()): string {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** The least that is a Scrapy project. `code` runs when its spider is imported. */
export const smallProject = (code = '', spider = 'small'): Record<string, string> => ({
  'scrapy.cfg': '[settings]\ndefault = small.settings\n',
  'small/__init__.py': '',
  'small/settings.py': 'SPIDER_MODULES = ["small.spiders"]\n',
  'small/spiders/__init__.py': `import scrapy\n${code}\nclass Small(scrapy.Spider):\n    name = "${spider}"\n`,
});
