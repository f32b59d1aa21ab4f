/** Starts the crawl of a job whose version is a Scrapy project. Only such a job loads this. */
import { prepareProject } from '../../crawler/python/environment.js';
import { ScrapyEnded } from '../../crawler/python/errors.js';
import { startScrapy } from '../../crawler/python/start.js';
import type { RunningCrawl } from '../../crawler/start.js';
import type { CrawlStore } from '../../crawler/stores/store.js';
import { type Assignment, argsAsText } from '../../protocol/attempt.js';

/** What Scrapyd tells a crawl, under its older names and its newer ones. */
function variablesOf({ project, spider, version }: Assignment, jobName: string): Record<string, string> {
  const told = { JOB: jobName, SPIDER: spider, SLOT: '0', EGG_VERSION: version ?? '' };
  const named = Object.entries(told).flatMap(([name, value]) => [
    [`SCRAPY_${name}`, value],
    [`SCRAPYD_${name}`, value],
  ]);
  return { SCRAPY_PROJECT: project, ...Object.fromEntries(named) };
}

export async function startScrapyJob(
  job: Assignment,
  bundle: Uint8Array,
  memoryCapMb: number,
  storeFor: (scrapy: string) => CrawlStore,
): Promise<RunningCrawl> {
  const project = await prepareProject(bundle).catch((error: Error) => {
    if (error.name !== 'ToolError') throw error;
    throw new ScrapyEnded({ kind: 'failed', reason: 'install_failed', message: error.message });
  });
  const jobName = job.alias ?? job.jobId;
  return startScrapy({
    ...{ project, memoryCapMb, storeFor },
    spider: job.spider,
    args: { _job: jobName, ...argsAsText(job.args) },
    settings: job.settings,
    variables: variablesOf(job, jobName),
    sinking: job.sinking ?? undefined,
  });
}
