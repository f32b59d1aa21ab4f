import { SAVED } from '../../protocol/failures.js';
import type { Backlog } from '../commit/backlog.js';
import { SetupError, toError } from '../errors.js';
import type { Log, LogSink } from '../log/log.js';
import { fileSink, type TextSink, textSink } from '../log/sinks.js';
import type { Settings } from '../settings/settings.js';
import type { CrawlStats } from '../stats.js';
import { MemoryStore } from '../stores/memory.js';
import type { CrawlStore } from '../stores/store.js';
import type { Core } from './core.js';

const SPIDER_NAME = 'engine.spider';
/** Stats of an ending. They describe no run that goes on from it. */
const ENDING_STATS = ['finish_reason', 'finish_time', 'responses_per_minute', 'items_per_minute'];

export async function ownStore(settings: Settings, retriesFailed: boolean): Promise<CrawlStore> {
  const folder = settings.get('JOBDIR');
  if (folder === null && retriesFailed)
    throw new SetupError('Only a JOBDIR keeps failed pages. Add -s JOBDIR=FOLDER, with the folder of the crawl.');
  if (folder === null) return new MemoryStore();
  const { JobDirStore } = await import('../stores/jobdir/store.js');
  return Object.assign(new JobDirStore(folder), { retriesFailed });
}

export interface LogTargets {
  /** Takes the place of stderr. */
  sink: LogSink | undefined;
  /** Set when the store keeps the log, which then goes to no terminal. */
  backlog: Backlog | undefined;
  stats: CrawlStats;
}

/** Returns the function that closes the log. */
export function openLog(log: Log, settings: Settings, { sink, backlog, stats }: LogTargets): () => void {
  const sinks: LogSink[] = [];
  let text: TextSink | undefined;
  const path = settings.get('LOG_FILE');
  if (settings.get('LOG_ENABLED')) {
    try {
      if (path !== null) text = fileSink(path, settings.get('LOG_FILE_APPEND'));
    } catch (error) {
      throw new SetupError(`The LOG_FILE ${path} cannot be opened: ${toError(error).message}`, { cause: error });
    }
    if (!text && !sink && !backlog) text = textSink((lines) => process.stderr.write(lines));
    const shown = text?.sink ?? sink;
    if (shown) sinks.push(shown);
    if (backlog) sinks.push((line) => backlog.addLog(line) || stats.incValue('log_count/dropped'));
  }
  log.open(settings.get('LOG_LEVEL'), sinks);
  return () => text?.close();
}

/** Takes up where the last commit left the crawl. */
export function takeUp({ spider, stats, saved, checkpoint, log, life, keepsLines, isResumed }: Core): void {
  const owner = saved.get(SPIDER_NAME);
  if (owner !== undefined && owner !== spider.name && !keepsLines) {
    throw new SetupError(
      `The JOBDIR holds a crawl of the spider "${owner}". Give "${spider.name}" a folder of its own.`,
    );
  }
  saved.set(SPIDER_NAME, spider.name);
  stats.restore(checkpoint.stats);
  const isFirst = checkpoint.seat?.isLead ?? true;
  if (isFirst) for (const key of ENDING_STATS) stats.delete(key);
  if (stats.getValue('start_time') === undefined) stats.setValue('start_time', new Date().toISOString());
  if (isResumed && isFirst) {
    stats.incValue('resume_count');
    const items = stats.getValue('item_scraped_count', 0);
    log.logger('engine').info(`Resuming with ${items} items stored and ${checkpoint.pendingCount} requests queued`);
  }
  const closing = saved.get(SAVED.closing);
  if (closing !== undefined) life.close(JSON.parse(closing));
}
