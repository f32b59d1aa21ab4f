// Each crawler renders PAGES pages of SITE, eight at a time, in the one Chromium, and writes items.jsonl.
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, ROOT, step } from '../measure.js';

const source = (name) => join(ROOT, 'bench', 'render', name);
const HOMES = { crawlee: join(CACHE, 'crawlee-playwright-3.18.1'), scrapy: join(CACHE, 'scrapy-playwright-0.0.48') };
const FLAGS = [
  '-O',
  'items.jsonl',
  '-L',
  'INFO',
  '-s',
  'CONCURRENT_REQUESTS=8',
  '-s',
  'CONCURRENT_REQUESTS_PER_DOMAIN=8',
];
const WAIT = ['-s', 'RENDER_OPTIONS={"waitFor":".price"}'];

function install(home, steps, [file, name]) {
  if (!existsSync(join(home, 'installed'))) {
    mkdirSync(home, { recursive: true });
    writeFileSync(join(home, 'package.json'), '{}');
    for (const command of steps) step(command, { cwd: home });
    writeFileSync(join(home, 'installed'), '');
  }
  copyFileSync(source(file), join(home, name));
}

function dragline(label, mode, flags) {
  const run = [process.execPath, join(ROOT, 'bin', 'dragline.js'), 'runspider', source('spider.ts')];
  return { label, command: [...run, ...FLAGS, '-s', `RENDER=${mode}`, ...flags] };
}

export const MODES = { always: dragline('always', 'always', []), auto: dragline('auto', 'auto', []) };

export const CRAWLERS = {
  dragline: dragline('Dragline, waiting for the price', 'always', WAIT),
  quiet: dragline('Dragline, waiting for quiet', 'always', []),
  crawlee: {
    label: 'Crawlee 3.18.1, PlaywrightCrawler',
    install() {
      const packages = ['@crawlee/playwright@3.18.1', 'playwright@1.66.1'];
      install(HOMES.crawlee, [['npm', 'install', '--no-audit', '--no-fund', ...packages]], ['crawlee.js', 'main.mjs']);
    },
    command: [process.execPath, join(HOMES.crawlee, 'main.mjs')],
  },
  scrapy: {
    label: 'scrapy-playwright 0.0.48',
    install() {
      const packages = ['scrapy==2.19.0', 'scrapy-playwright==0.0.48', 'playwright==1.66.1'];
      const steps = [
        ['python3', '-m', 'venv', 'venv'],
        ['venv/bin/pip', 'install', '--quiet', ...packages],
      ];
      install(HOMES.scrapy, steps, ['scrapy_spider.py', 'shop.py']);
    },
    command: [join(HOMES.scrapy, 'venv/bin/scrapy'), 'runspider', join(HOMES.scrapy, 'shop.py'), ...FLAGS],
  },
};
