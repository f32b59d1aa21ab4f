/** Which platform a client command talks to: the ones that `login` keeps, and the `up` that runs on this machine. */
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { readJsonFile, writeJsonFile } from '../../embedded/json-file.js';
import { identify, isAlive, type ProcessIdentity } from '../../embedded/process-identity.js';
import { DEFAULT_DATA_FOLDER } from '../platform/options.js';
import type { Platform } from './api-client.js';

type Environment = Record<string, string | undefined>;

/** The name by which `--platform` means the local `up`. */
export const LOCAL = 'local';

export interface Logins {
  current?: string | undefined;
  platforms: Record<string, Platform>;
}

interface Announcement extends Platform {
  folder: string;
  process: ProcessIdentity;
  at: number;
}

const configFolder = (env: Environment): string => join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'dragline');

export function readLogins(env: Environment): Logins {
  return readJsonFile<Logins>(join(configFolder(env), 'platforms.json')) ?? { platforms: {} };
}

export function writeLogins(env: Environment, logins: Logins): void {
  mkdirSync(configFolder(env), { recursive: true, mode: 0o700 });
  writeJsonFile(join(configFolder(env), 'platforms.json'), logins);
}

export function normalUrl(text: string): string {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol)) return `${url.origin}${url.pathname}`.replace(/\/+$/, '');
  throw new Error(`"${text}" is no address of a platform. Give a URL such as https://dragline.example.`);
}

/** Lets this user's client commands find a running `up` from any folder. Gives the function that withdraws it. */
export function announceLocal(env: Environment, folder: string, platform: Platform): () => void {
  const running = join(configFolder(env), 'running');
  const files = [join(folder, 'running.json'), join(running, `${process.pid}.json`)];
  const announcement: Announcement = { ...platform, folder, process: identify(process.pid)!, at: Date.now() };
  writeJsonFile(files[0]!, announcement);
  try {
    mkdirSync(running, { recursive: true, mode: 0o700 });
    writeJsonFile(files[1]!, announcement);
  } catch {
    // Without a home folder, commands still find the data folder beside them.
    files.pop();
  }
  return () => {
    for (const file of files) rmSync(file, { force: true });
  };
}

/** The `up` whose data folder is here, then the others, newest first. */
function localPlatforms(env: Environment): Platform[] {
  const alive = (file: string): Announcement[] => {
    const found = readJsonFile<Announcement>(file);
    if (found && isAlive(found.process)) return [found];
    if (found) rmSync(file, { force: true });
    return [];
  };
  const running = join(configFolder(env), 'running');
  let names: string[] = [];
  try {
    names = readdirSync(running).filter((name) => name.endsWith('.json'));
  } catch {
    // No `up` has ever run.
  }
  const others = names.flatMap((name) => alive(join(running, name))).sort((a, b) => b.at - a.at);
  return [...alive(resolve(DEFAULT_DATA_FOLDER, 'running.json')), ...others];
}

function named(env: Environment, name: string): Platform {
  if (name === LOCAL) {
    const [local] = localPlatforms(env);
    if (local) return local;
    throw new Error(
      'No platform is known. Start one with `dragline up`, run `dragline login URL`, or set DRAGLINE_URL and DRAGLINE_TOKEN.',
    );
  }
  const { platforms } = readLogins(env);
  if (Object.hasOwn(platforms, name)) return platforms[name]!;
  throw new Error(`No platform is named "${name}". Known: ${[...Object.keys(platforms), LOCAL].join(', ')}.`);
}

/** `--platform`, else DRAGLINE_URL and DRAGLINE_TOKEN, else the last login, else the local `up`. */
export function choosePlatform(env: Environment, name: string | undefined): Platform {
  if (name !== undefined) return named(env, name);
  const given = env.DRAGLINE_TOKEN?.trim();
  if (!env.DRAGLINE_URL) {
    const { url, token } = named(env, readLogins(env).current ?? LOCAL);
    return { url, token: given || token };
  }
  const url = normalUrl(env.DRAGLINE_URL);
  // A kept token goes only to the address that it was kept for.
  const token =
    given ||
    [...Object.values(readLogins(env).platforms), ...localPlatforms(env)].find((known) => known.url === url)?.token;
  if (token) return { url, token };
  throw new Error(`There is no token for ${url}. Set DRAGLINE_TOKEN, or run \`dragline login ${url}\`.`);
}
