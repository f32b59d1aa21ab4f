// Each crawler that is measured. `install` fetches it once and gives its label; `command` crawls the URLs in
// START_URLS, 32 at a time, and writes items.jsonl into the working folder.
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, ROOT, step } from '../measure.js';

const VERSIONS = { scrapy: '2.19.0', crawlee: '3.18.1', colly: '2.3.0' };

const source = (name) => join(ROOT, 'bench', 'crawlers', name);
export const home = (peer) => join(CACHE, `${peer}-${VERSIONS[peer]}`);

function fetchOnce(peer, steps) {
  const mark = join(home(peer), 'installed');
  if (existsSync(mark)) return;
  console.error(`Fetching ${peer} ${VERSIONS[peer]} into ${home(peer)}`);
  mkdirSync(home(peer), { recursive: true });
  writeFileSync(join(home(peer), 'package.json'), '{}');
  for (const command of steps) step(command, { cwd: home(peer) });
  writeFileSync(mark, '');
}

/** Scrapy's docs advise this log level for a crawl that is meant to be fast. The other peers follow no meta refresh. */
const FLAGS = [
  '-O',
  'items.jsonl',
  '-L',
  'INFO',
  '-s',
  'CONCURRENT_REQUESTS=32',
  '-s',
  'CONCURRENT_REQUESTS_PER_DOMAIN=32',
  '-s',
  'METAREFRESH_ENABLED=0',
];

function dragline(spider, label, ...settings) {
  const command = [process.execPath, join(ROOT, 'bin', 'dragline.js'), 'runspider', source(spider), ...FLAGS];
  return { install: () => label, command: [...command, ...settings.flatMap((setting) => ['-s', setting])] };
}

export const CRAWLERS = {
  dragline: dragline('css-spider.ts', 'Dragline'),
  workers: dragline('css-spider.ts', 'Dragline, with WORKERS=2', 'WORKERS=2', 'SPLIT_BY=request'),
  xpath: dragline('xpath-spider.ts', 'Dragline, with XPath'),
  fields: dragline('fields-spider.ts', 'Dragline, with twelve fields'),
  scrapy: {
    install() {
      fetchOnce('scrapy', [
        ['python3', '-m', 'venv', 'venv'],
        ['venv/bin/pip', 'install', '--quiet', `scrapy==${VERSIONS.scrapy}`],
      ]);
      copyFileSync(source('scrapy_spider.py'), join(home('scrapy'), 'manual.py'));
      return `Scrapy ${VERSIONS.scrapy}`;
    },
    command: [join(home('scrapy'), 'venv/bin/scrapy'), 'runspider', join(home('scrapy'), 'manual.py'), ...FLAGS],
  },
  crawlee: {
    install() {
      fetchOnce('crawlee', [['npm', 'install', '--no-audit', '--no-fund', `@crawlee/cheerio@${VERSIONS.crawlee}`]]);
      copyFileSync(source('crawlee.js'), join(home('crawlee'), 'main.mjs'));
      return `Crawlee ${VERSIONS.crawlee}, CheerioCrawler`;
    },
    command: [process.execPath, join(home('crawlee'), 'main.mjs')],
  },
  colly: {
    install() {
      fetchOnce('colly', [
        ['sh', '-c', 'test -f go.mod || go mod init manual'],
        ['go', 'get', `github.com/gocolly/colly/v2@v${VERSIONS.colly}`],
      ]);
      copyFileSync(source('colly.go'), join(home('colly'), 'main.go'));
      step(['go', 'build', '-buildvcs=false', '-o', 'manual', '.'], { cwd: home('colly') });
      return `Colly ${VERSIONS.colly}`;
    },
    command: [join(home('colly'), 'manual')],
  },
  floor: { install: () => 'The floor', command: [process.execPath, source('floor.js')], givesUrlsOnly: true },
};
