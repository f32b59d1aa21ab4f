import { randomBytes } from 'node:crypto';
import {
  accessSync,
  chownSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { readJsonFile, writeJsonFile } from './json-file.js';
import { identify, isAlive, type ProcessIdentity } from './process-identity.js';

const FORMAT = 1;

export interface FolderSecrets {
  adminToken: string;
  secretKey: string;
  /** Kept while the secret key is being rotated. */
  oldSecretKeys?: string[];
  postgresPassword: string;
}

/** The ports of the last start, which the next one takes again if they are free, so that links keep working. */
export interface FolderPorts {
  postgres?: number;
  temporal?: number;
  temporalUi?: number;
  demoSite?: number;
}

/** Where `up` keeps everything, held by one process at a time. */
export interface DataFolder {
  path: string;
  secrets: FolderSecrets;
  ports: FolderPorts;
  savePorts(ports: FolderPorts): void;
  release(): void;
}

const random = (): string => randomBytes(32).toString('base64url');

/** The process that holds the folder, if one does. */
export function holderOf(path: string): ProcessIdentity | undefined {
  const claims = join(path, 'claims');
  return (existsSync(claims) ? readdirSync(claims) : [])
    .flatMap((file) => (file.endsWith('.json') && readJsonFile<ProcessIdentity>(join(claims, file))) || [])
    .find(isAlive);
}

/** Each claimant leaves its mark first and looks for others second, so two never both succeed. */
function claim(path: string): () => void {
  const claims = join(path, 'claims');
  mkdirSync(claims, { recursive: true });
  const name = `${process.pid}.json`;
  const release = (): void => rmSync(join(claims, name), { force: true });
  writeJsonFile(join(claims, name), identify(process.pid));
  for (const other of readdirSync(claims).filter((file) => file !== name && file.endsWith('.json'))) {
    const owner = readJsonFile<ProcessIdentity>(join(claims, other));
    if (owner && isAlive(owner)) {
      release();
      throw new Error(
        `The data folder ${path} is in use by another \`dragline up\` (process ${owner.pid}). Stop that one, or pass another folder with --data.`,
      );
    }
    rmSync(join(claims, other), { force: true });
  }
  return release;
}

/** Makes the folder if need be, and gives its absolute path. */
export function ensureFolder(folder: string): string {
  const path = resolve(folder);
  try {
    if (existsSync(path) && !statSync(path).isDirectory()) throw new Error('it is a file');
    // Node's recursive `mkdir` spins for ever there.
    if (path.startsWith('/proc/')) throw new Error('nothing can be made in /proc');
    // The folder holds secrets, and often lies inside a user's repository.
    if (mkdirSync(path, { recursive: true, mode: 0o700 })) writeFileSync(join(path, '.gitignore'), '*\n');
    accessSync(path, constants.W_OK);
  } catch (error) {
    throw new Error(`${path} cannot be the data folder (${(error as Error).message}). Pass another with --data.`);
  }
  return path;
}

/** Made at the first call. Processes that start together all get the same ones. */
export function folderSecrets(path: string): FolderSecrets {
  const file = join(path, 'secrets.json');
  if (!existsSync(file)) {
    const draft = `${file}.${process.pid}`;
    writeJsonFile(draft, {
      format: FORMAT,
      adminToken: `dl_${random()}`,
      secretKey: random(),
      postgresPassword: random(),
    });
    try {
      linkSync(draft, file);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') renameSync(draft, file);
    }
    rmSync(draft, { force: true });
  }
  return keptSecrets(path);
}

/** The secrets of a folder that has them already. */
export function keptSecrets(path: string): FolderSecrets {
  const stored = readJsonFile<FolderSecrets & { format: number }>(join(path, 'secrets.json'));
  if (!stored) throw new Error(`${join(path, 'secrets.json')} is missing. Restore it from a backup.`);
  if (stored.format <= FORMAT) return stored;
  throw new Error(`The data folder ${path} was written by a newer Dragline. Upgrade, or pass another with --data.`);
}

/** Draws a new secret key and keeps the present one as old, unless the last new one is still being rotated to. */
export function drawSecretKey(path: string): void {
  const secrets = keptSecrets(path);
  if (secrets.oldSecretKeys?.length) return;
  replaceSecrets(path, { ...secrets, secretKey: random(), oldSecretKeys: [secrets.secretKey] });
}

export function dropOldSecretKeys(path: string): void {
  replaceSecrets(path, { ...keptSecrets(path), oldSecretKeys: [] });
}

/** The file keeps its owner also when root does this, and a power cut cannot take back a key that is then used. */
function replaceSecrets(path: string, secrets: FolderSecrets): void {
  const [file, draft] = [join(path, 'secrets.json'), join(path, `secrets.json.${process.pid}`)];
  const { uid, gid } = statSync(file);
  writeJsonFile(draft, secrets);
  if (process.getuid?.() === 0) chownSync(draft, uid, gid);
  renameSync(draft, file);
  const folder = openSync(path, 'r');
  fsyncSync(folder);
  closeSync(folder);
}

export const folderPorts = (path: string): FolderPorts => readJsonFile<FolderPorts>(join(path, 'ports.json')) ?? {};

export function openDataFolder(folder: string): DataFolder {
  const path = ensureFolder(folder);
  const secrets = folderSecrets(path);
  const release = claim(path);
  const portsFile = join(path, 'ports.json');
  const ports = folderPorts(path);
  return {
    path,
    secrets,
    ports,
    savePorts: (changed) => writeJsonFile(portsFile, Object.assign(ports, changed)),
    release,
  };
}
