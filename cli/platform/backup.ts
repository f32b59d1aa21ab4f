/**
 * `backup` and `restore`. A backup is a folder:
 *
 *   backup.json    what it holds
 *   secrets.json   the data folder's, with the secret key
 *   tables/        the database
 *   files/         what local jobs wrote
 *
 * It names no process and no port, and has nothing of Temporal, whose work is rebuilt from the database.
 */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { Keyring } from '../../db/access/keyring.js';
import { knowsMigration, migrate } from '../../db/migrate.js';
import { choices } from '../../db/refusal.js';
import { cutLoose } from '../../db/restoration.js';
import { loadSnapshot, type Snapshot, writeSnapshot } from '../../db/snapshot.js';
import { copyTree } from '../../embedded/copy-tree.js';
import { folderSecrets } from '../../embedded/data-folder.js';
import { readJsonFile, writeJsonFile } from '../../embedded/json-file.js';
import { draglineVersion } from '../version.js';
import { readConfig } from './config.js';
import { existingFolder, withDatabase, withOwnPostgres } from './folder-database.js';

const FORMAT = 1;

interface Manifest extends Snapshot {
  format: number;
  version: string;
  takenAt: string;
  /** False if the platform had its secret key from a variable. */
  holdsKey: boolean;
}

const say = (line: string): void => void process.stdout.write(`${line}\n`);
const rowsOf = ({ tables }: Snapshot, table: string): number => tables.find(({ name }) => name === table)?.rows ?? 0;
const contentsOf = (snapshot: Snapshot): string =>
  ['projects', 'jobs', 'items'].map((table) => `${table}: ${rowsOf(snapshot, table)}`).join(', ');

/** Fills a private folder under another name, so that `path` is never there in part. */
async function makeWhole<T>(path: string, remedy: string, fill: (draft: string) => Promise<T>): Promise<T> {
  if (existsSync(path) && (!statSync(path).isDirectory() || readdirSync(path).length > 0))
    throw new Error(`${path} exists, and is not an empty folder. ${remedy}`);
  let draft: string;
  try {
    mkdirSync(dirname(path), { recursive: true });
    draft = mkdtempSync(`${path}.unfinished-`);
  } catch (error) {
    throw new Error(`${path} cannot be made (${(error as Error).message}). ${remedy}`);
  }
  try {
    writeFileSync(join(draft, '.gitignore'), '*\n');
    const result = await fill(draft);
    renameSync(draft, path);
    return result;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

export async function runBackup(destination: string, { data }: { data: string }): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  const [folder, path] = [existingFolder(data), resolve(destination)];
  const files = join(folder, 'files');
  if (`${path}${sep}`.startsWith(`${files}${sep}`))
    throw new Error(`${path} lies in ${files}, which the backup copies. Name a folder elsewhere.`);
  let changed: string[] = [];
  const manifest = await makeWhole(path, 'Name a new folder for the backup.', (draft) =>
    withDatabase(config, folder, async ({ client }) => {
      const takenAt = new Date();
      let holdsKey = false;
      mkdirSync(join(draft, 'tables'));
      const before = folderSecrets(folder);
      const snapshot = await writeSnapshot(client, join(draft, 'tables'), async (tx) => {
        const secrets = folderSecrets(folder);
        // A rotation may end just now, and drop a key that the snapshot needs.
        const old = [before.secretKey, ...(before.oldSecretKeys ?? []), ...(secrets.oldSecretKeys ?? [])];
        const oldSecretKeys = [...new Set(old)].filter((key) => key !== secrets.secretKey);
        writeJsonFile(join(draft, 'secrets.json'), { ...secrets, oldSecretKeys });
        const [row] = await tx`select key_check from installation`;
        holdsKey = !row || new Keyring(secrets.secretKey, oldSecretKeys).checks.includes(row.key_check);
        // After the moment, so that every file which a stored item names is there.
        changed = await copyTree(files, join(draft, 'files'), takenAt);
      });
      const written: Manifest = {
        format: FORMAT,
        version: draglineVersion(),
        takenAt: takenAt.toISOString(),
        holdsKey,
        ...snapshot,
      };
      writeJsonFile(join(draft, 'backup.json'), written);
      return written;
    }),
  );
  say(`Backed up ${folder} to ${path} (${contentsOf(manifest)}).`);
  say(
    manifest.holdsKey
      ? 'It holds the secret key, so keep it private.'
      : 'The secret key is not in the data folder. Keep DRAGLINE_SECRET_KEY too: the backup is useless without it.',
  );
  if (changed.length > 0) {
    const names = choices(changed.map((file) => relative(files, file)));
    say(`Jobs wrote to these files meanwhile, so a restored job may append the same items again: ${names}.`);
  }
}

function readManifest(path: string): Manifest {
  const manifest = existsSync(join(path, 'backup.json')) && readJsonFile<Manifest>(join(path, 'backup.json'));
  if (!manifest || !existsSync(join(path, 'secrets.json')))
    throw new Error(`${path} is no whole backup. Name a folder that \`dragline backup\` made.`);
  if (manifest.format <= FORMAT && knowsMigration(manifest.migration)) return manifest;
  throw new Error(`${path} was made by a newer Dragline (${manifest.version}). Restore it with that release.`);
}

export async function runRestore(source: string, { data }: { data: string }): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  if (config.databaseUrl)
    throw new Error("DATABASE_URL is set, but `restore` fills only a data folder's own Postgres. Unset it.");
  const [from, path] = [resolve(source), resolve(data)];
  const manifest = readManifest(from);
  const remedy = 'A restore replaces nothing: move that away, or name a new folder with --data.';
  const resuming = await makeWhole(path, remedy, async (draft) => {
    writeJsonFile(join(draft, 'secrets.json'), folderSecrets(from));
    await copyTree(join(from, 'files'), join(draft, 'files'));
    return withOwnPostgres(config, draft, async ({ db, client }, url) => {
      await migrate(url, manifest.migration);
      await loadSnapshot(client, join(from, 'tables'), manifest);
      await migrate(url);
      return cutLoose(db);
    });
  });
  say(`Restored the backup of ${manifest.takenAt} into ${path} (${contentsOf(manifest)}).`);
  say(`Start it with \`dragline up --data ${data}\`${manifest.holdsKey ? '' : ', with its DRAGLINE_SECRET_KEY'}.`);
  say(`Jobs that will resume then: ${resuming}. Schedules that it holds: ${rowsOf(manifest, 'schedules')}.`);
}
