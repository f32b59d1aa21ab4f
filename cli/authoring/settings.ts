import { inspect } from 'node:util';
import { labelOf } from '../../crawler/feed-delivery/uri.js';
import { Settings } from '../../crawler/settings/settings.js';
import { exitWhenFlushed } from './exit.js';
import { commandLineSettings, type SettingFlags } from './flags.js';
import { findProject } from './project/layout.js';
import { loadProject, withoutSpiders } from './project/local.js';

interface SettingsFlags extends SettingFlags {
  get?: string;
  getbool?: string;
  getint?: string;
  getfloat?: string;
  getlist?: string;
}

const SECRET_NAME = /SECRET|PASS|TOKEN|_KEY$/;

function asJson(value: unknown): string {
  return JSON.stringify(value, (_, member) => (typeof member === 'function' ? inspect(member) : member));
}

/** The whole list ends up in bug reports, so it hides what looks secret. Asked for by name, a value is shown. */
function listing(settings: Settings): string {
  const lines = Object.entries(settings.toObject()).map(([name, given]) => {
    // A proxy may lack its scheme, and its password may hold any character.
    const value =
      name === 'PROXIES' && Array.isArray(given)
        ? given.map((url) => url.replace(/^(\w+:\/\/)?.*@/s, '$1***@'))
        : given;
    const text = SECRET_NAME.test(name) && typeof value === 'string' ? '"***"' : asJson(value);
    return `${name} = ${text.replace(/(?<=")\w+:\/\/[^"]*/g, labelOf)}`;
  });
  return lines.join('\n');
}

function answer(settings: Settings, flags: SettingsFlags): string {
  if (flags.getbool) return asJson(settings.getBool(flags.getbool));
  if (flags.getint) return asJson(settings.getInt(flags.getint));
  if (flags.getfloat) return asJson(settings.getFloat(flags.getfloat));
  if (flags.getlist) return asJson(settings.getList(flags.getlist));
  if (!flags.get) return listing(settings);
  const value = settings.get(flags.get);
  if (value !== undefined) return typeof value === 'string' ? value : asJson(value);
  throw new Error(`There is no setting ${flags.get}. \`dragline settings\` lists them.`);
}

export async function printSettings(flags: SettingsFlags): Promise<void> {
  const project = await loadProject(withoutSpiders(findProject(process.cwd())));
  const settings = new Settings(project.settings, commandLineSettings(flags));
  for (const warning of settings.warnings()) console.error(warning);
  console.log(answer(settings, flags));
  await exitWhenFlushed(0);
}
