import { randomBytes } from 'node:crypto';
import {
  accessSync,
  constants,
  existsSync,
  linkSync,
  mkdirSync,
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
    const random = (): string => randomBytes(32).toString('base64url');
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
  const stored = readJsonFile<FolderSecrets & { format: number }>(file)!;
  if (stored.format <= FORMAT) return stored;
  throw new Error(`The data folder ${path} was written by a newer Dragline. Upgrade, or pass another with --data.`);
}

export function openDataFolder(folder: string): DataFolder {
  const path = ensureFolder(folder);
  const secrets = folderSecrets(path);
  const release = claim(path);
  const portsFile = join(path, 'ports.json');
  const ports = readJsonFile<FolderPorts>(portsFile) ?? {};
  return {
    path,
    secrets,
    ports,
    savePorts: (changed) => writeJsonFile(portsFile, Object.assign(ports, changed)),
    release,
  };
}
