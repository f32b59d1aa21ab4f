// What running under Dragline costs a Scrapy project: the same spider as a job and under bare `scrapy crawl`.
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CRAWLERS } from '../crawlers/crawlers.js';
import { measure, median, printTable, ROOT } from '../measure.js';
import { withPlatform } from '../platform.js';
import { MANUALS, serveSite } from '../sites.js';
import { serveTree } from '../tree-site.js';

export const summary = 'the CPU and the start of a Python job against bare `scrapy crawl`';
export const options = {
  'tiny-pages': { type: 'string', default: '20000', help: 'pages of the generated site' },
};

/** Both sides get the defaults of a job. */
const SETTINGS = `SPIDER_MODULES = ["bench.manual", "bench.tree"]
CONCURRENT_REQUESTS = CONCURRENT_REQUESTS_PER_DOMAIN = 32
LOG_LEVEL = "INFO"
TELNETCONSOLE_ENABLED = REMOTE_CONTROL_ENABLED = METAREFRESH_ENABLED = False
`;
const TREE = `import os
import scrapy

class Tree(scrapy.Spider):
    name = "tree"
    start_urls = os.environ["START_URLS"].split()

    def parse(self, response):
        yield {"url": response.url, "title": response.css("title::text").get(), "text": response.css("p::text").get()}
        yield from response.follow_all(css="a")
`;

const verdict = (isMet) => (isMet ? 'met' : 'missed');

function writeProject(folder, label) {
  mkdirSync(join(folder, 'bench'), { recursive: true });
  const files = {
    'scrapy.cfg': '[settings]\ndefault = bench.settings\n',
    'requirements.txt': `scrapy==${label.split(' ').at(-1)}\n`,
    'bench/__init__.py': 'import os\n\nos.environ.setdefault("START_URLS", "")\n',
    'bench/settings.py': SETTINGS,
    'bench/tree.py': TREE,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  copyFileSync(join(ROOT, 'bench', 'crawlers', 'scrapy_spider.py'), join(folder, 'bench', 'manual.py'));
}

/** CPU seconds of the platform's children that have ended. A job's are Node's and Python's together. */
function cpuOfJobs({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[13]) + Number(fields[14])) / 100;
}

function crawlersOf(platform, folder) {
  return {
    async bare(spider, START_URLS) {
      const { cpu } = await measure([CRAWLERS.scrapy.command[0], 'crawl', spider, '-O', 'items.jsonl'], folder, {
        START_URLS,
      });
      return { cpu, items: readFileSync(join(folder, 'items.jsonl'), 'utf8').split('\n').length - 1 };
    },
    async job(spider, START_URLS) {
      const before = cpuOfJobs(platform);
      const { id } = await platform.call('/api/jobs', { project: 'bench', spider, env: { START_URLS } });
      const { itemCount } = await platform.completed(id);
      // Its process ends a moment after the job.
      await sleep(2000);
      return { cpu: cpuOfJobs(platform) - before, items: itemCount };
    },
  };
}

async function cpuRow({ bare, job }, name, spider, urls, runs) {
  const rounds = [];
  for (let round = 0; round < runs; round++) rounds.push([await bare(spider, urls), await job(spider, urls)]);
  const counts = new Set(rounds.flat().map(({ items }) => items));
  if (counts.size > 1) throw new Error(`The crawls of ${name} differ in their items: ${[...counts].join(', ')}.`);
  const [alone, asJob] = [0, 1].map((side) => median(rounds.map((round) => round[side].cpu)).toFixed(1));
  const ratio = median(rounds.map(([first, second]) => second.cpu / first.cpu));
  return [name, ...counts, alone, asJob, ratio.toFixed(2), `1.15: ${verdict(ratio <= 1.15)}`];
}

async function start({ bare, job }, runs) {
  const server = createServer((_request, response) => response.setHeader('content-type', 'text/html').end('<p>'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  async function untilFirstRequest(crawl) {
    const began = performance.now();
    const asked = once(server, 'request').then(() => (performance.now() - began) / 1000);
    await crawl('tree', `http://127.0.0.1:${server.address().port}/`);
    return asked;
  }
  const rounds = [];
  for (let round = 0; round < runs; round++) rounds.push([await untilFirstRequest(bare), await untilFirstRequest(job)]);
  server.close();
  const later = median(rounds.map(([alone, asJob]) => asJob - alone));
  printTable("Until the site's first request", [
    ['', 's', 'target'],
    ['from the start of scrapy crawl', median(rounds.map(([alone]) => alone)).toFixed(2), ''],
    ['from POST /api/jobs', median(rounds.map(([, asJob]) => asJob)).toFixed(2), ''],
    ['difference', later.toFixed(2), `1: ${verdict(later <= 1)}`],
  ]);
}

export function run({ runs, 'tiny-pages': pages }) {
  const label = CRAWLERS.scrapy.install();
  return withPlatform(async (platform) => {
    const folder = join(platform.folder, 'project');
    writeProject(folder, label);
    platform.deploy(folder, 'bench');
    const crawlers = crawlersOf(platform, folder);
    await sleep(2000);
    await start(crawlers, runs);
    const [manual, tree] = [await serveSite(MANUALS.postgres, platform.folder), await serveTree()];
    try {
      printTable(`CPU seconds of ${label}, and of a job's Node and Python together`, [
        ['site', 'pages', 'scrapy crawl', 'job', 'ratio', 'target'],
        await cpuRow(crawlers, "Postgres's manual", 'manual', manual.startUrls.join(' '), runs),
        await cpuRow(crawlers, 'tiny pages', 'tree', `${tree.url}/${pages}/0`, runs),
      ]);
    } finally {
      tree.stop();
      await manual.stop();
    }
  });
}
