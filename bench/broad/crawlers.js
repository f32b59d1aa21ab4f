// The broad crawl's spider for each crawler. The peers are those that bench/crawlers/ fetches.
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { CRAWLERS, home } from '../crawlers/crawlers.js';
import { ROOT, step } from '../measure.js';

export const CONCURRENCY = 1000;

const source = (name) => join(ROOT, 'bench', 'broad', name);
const FLAGS = ['-O', 'items.jsonl', '-L', 'INFO', '-s', `CONCURRENT_REQUESTS=${CONCURRENCY}`];

/** Puts the spider into a folder of its own within the peer's, and runs `build` there. */
function peer(name, file, command, build) {
  const folder = join(home(name), 'broad');
  const install = () => {
    const label = CRAWLERS[name].install();
    mkdirSync(folder, { recursive: true });
    copyFileSync(source(file), join(folder, file.replace(/\.js$/, '.mjs')));
    if (build) step(build, { cwd: folder });
    return label;
  };
  return { install, command: command(folder) };
}

export const BROAD_CRAWLERS = {
  dragline: {
    install: () => 'Dragline',
    command: [process.execPath, join(ROOT, 'bin', 'dragline.js'), 'runspider', source('spider.ts'), ...FLAGS],
  },
  scrapy: peer('scrapy', 'scrapy_spider.py', (folder) => [
    join(folder, '../venv/bin/scrapy'),
    'runspider',
    join(folder, 'scrapy_spider.py'),
    ...FLAGS,
  ]),
  crawlee: peer('crawlee', 'crawlee.js', (folder) => [process.execPath, join(folder, 'crawlee.mjs')]),
  colly: peer('colly', 'colly.go', (folder) => [join(folder, 'broad')], ['go', 'build', '-o', 'broad', 'colly.go']),
};
