import { Settings } from '../../crawler/settings/settings.js';
import { splitFeedTarget } from './feed-target.js';

export interface SettingFlags {
  set?: Record<string, string>;
  loglevel?: string;
  logfile?: string;
  nolog?: boolean;
}

export interface RunFlags extends SettingFlags {
  arg?: Record<string, string>;
  spider?: string;
  output?: string[];
  overwriteOutput?: string[];
  retryFailed?: boolean;
}

function feedEntry(target: string, overwrite: boolean): [string, object] {
  const { uri, format } = splitFeedTarget(target);
  return [uri, { format, overwrite }];
}

/** The settings that a command line gives. Its feeds take the place of the project's and the spider's. */
export function commandLineSettings(flags: RunFlags): Record<string, unknown> {
  const settings: Record<string, unknown> = { ...flags.set };
  if (flags.loglevel) settings.LOG_LEVEL = flags.loglevel;
  if (flags.logfile) settings.LOG_FILE = flags.logfile;
  if (flags.nolog) settings.LOG_ENABLED = false;
  const feeds = [
    ...(flags.output ?? []).map((target) => feedEntry(target, false)),
    ...(flags.overwriteOutput ?? []).map((target) => feedEntry(target, true)),
  ];
  const repeated = feeds.find(([uri], index) => feeds.findIndex(([other]) => other === uri) < index);
  if (repeated) throw new Error(`${repeated[0]} is named as an output twice.`);
  if (feeds.length > 0) settings.FEEDS = { ...new Settings(settings).get('FEEDS'), ...Object.fromEntries(feeds) };
  return settings;
}
