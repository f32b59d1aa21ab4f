import type { Crawler } from '../crawler.js';
import type { Extension } from '../plugins/interfaces.js';
import { every } from './every.js';

/** Warns, once in a run, when memory passes `MEMUSAGE_WARNING_MB`. */
export function memoryWarning(crawler: Crawler): Extension | undefined {
  const { settings, stats, signals } = crawler;
  const megabytes = settings.get('MEMUSAGE_WARNING_MB');
  if (megabytes === 0 || !settings.get('MEMUSAGE_ENABLED')) return undefined;
  let warned = false;
  const check = (): void => {
    const bytes = warned ? 0 : crawler.state().memoryBytes;
    if (bytes < megabytes * 2 ** 20) return;
    warned = true;
    stats.setValue('memusage/warning_reached', 1);
    const used = Math.round(bytes / 2 ** 20);
    crawler.getLogger('memusage').warning(`Memory is at ${used} MB, above the ${megabytes} MB of MEMUSAGE_WARNING_MB.`);
    signals.send('memusageWarningReached', { bytes });
  };
  signals.connect('engineStarted', check);
  return every(settings.get('MEMUSAGE_CHECK_INTERVAL_SECONDS'), check);
}
