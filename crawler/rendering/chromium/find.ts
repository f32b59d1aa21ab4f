import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { SetupError } from '../../errors.js';

/** The headless shell comes first: it is the same engine without the windows, and needs less memory. */
const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const ON_MAC = ['Chromium', 'Google Chrome'].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The path of the browser that is named, or else of one that is installed. */
export function findChromium(named: string | null, env: NodeJS.ProcessEnv): string {
  const stated = named ?? env.CHROMIUM_PATH;
  const folders = (env.PATH ?? '').split(delimiter).filter(Boolean);
  const onPath = (name: string): string[] => folders.map((folder) => join(folder, name));
  const found = (stated ? [resolve(stated), ...onPath(stated)] : [...NAMES.flatMap(onPath), ...ON_MAC]).find(isProgram);
  if (found) return found;
  throw new SetupError(
    `Rendering needs Chromium or Chrome, and ${stated ? `CHROMIUM_PATH is ${stated}, which is no program` : 'there is none on PATH'}. ` +
      'Install one (on Debian: apt-get install chromium), name it in CHROMIUM_PATH, or name a remote one in ' +
      "RENDER_CDP_URL. On Kubernetes, give the project an image built from the Dockerfile's browser target.",
  );
}
