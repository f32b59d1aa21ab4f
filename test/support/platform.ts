/** Runs the built command as real processes, as a user would. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { temporalBinary } from '../../embedded/temporal-binary.js';
import { Api, until } from './platform-client.js';
import { quiet, removeFolder, scratchFolder } from './platform-services.js';

export const BIN = fileURLToPath(new URL('../../bin/dragline.js', import.meta.url));
export const ADMIN_TOKEN = 'the-admin-token-of-the-tests';

type Env = Record<string, string | undefined>;

/** Nothing of the developer's own platform or logins reaches a test. */
export function cleanEnv(folder: string, env: Env = {}): Env {
  const foreign = /^(DATABASE_URL|TEMPORAL_|DRAGLINE_(?!TEMPORAL_BIN|POSTGRES_BIN)|SMTP_URL|LOCAL_CLUSTER_)/;
  const inherited = Object.entries(process.env).filter(([name]) => !foreign.test(name));
  const roomy = { LOCAL_CLUSTER_CPU: '16', LOCAL_CLUSTER_MEMORY: '32Gi', JOB_START_DEADLINE: '100' };
  return {
    ...Object.fromEntries(inherited),
    XDG_CONFIG_HOME: join(folder, 'config'),
    DRAGLINE_ADMIN_TOKEN: ADMIN_TOKEN,
    ...roomy,
    ...env,
  };
}

/** Starts a command in `folder`, which also holds its data folder. */
export function startCommand(folder: string, args: string[], env: Env = {}, bin = BIN) {
  const child = spawn(process.execPath, [bin, ...args], { cwd: folder, env: cleanEnv(folder, env) });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const done = once(child, 'close').then(([code]) => ({ code: code as number | null, ...output }));
  return {
    child,
    output,
    done,
    /** Waits for a pattern in either stream, and fails at once if the command ends without it. */
    printed: (pattern: RegExp) =>
      until(() => {
        const match = pattern.exec(output.stdout + output.stderr);
        if (!match && child.exitCode !== null) throw new Error(`\`${args[0]}\` ended early:\n${output.stderr}`);
        return match;
      }, `\`${args[0]}\` prints ${pattern}`),
    end(signal: NodeJS.Signals = 'SIGINT') {
      child.kill(signal);
      return done;
    },
  };
}

/** The processes that run spiders, found by their command line, and named by their token. */
function allCrawlProcesses() {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      if (!/^[^\0]*node[^\0]*\0(--[^\0]*\0)*[^\0]*crawl-main\.js\0/.test(readFileSync(`/proc/${pid}/cmdline`, 'utf8')))
        return [];
      const [, jobId, attempt] = /=dla_([a-z0-9]+)_(\d+)_/.exec(readFileSync(`/proc/${pid}/environ`, 'utf8'))!;
      return { pid: Number(pid), jobId: jobId!, attempt: Number(attempt) };
    } catch {
      return [];
    }
  });
}

export const crawlProcesses = (jobIds: string[]) => allCrawlProcesses().filter(({ jobId }) => jobIds.includes(jobId));
export const crawlPids = (jobId: string) => crawlProcesses([jobId]).map(({ pid }) => pid);
export const attemptPids = (jobId: string, attempt: number) =>
  crawlProcesses([jobId]).flatMap((each) => (each.attempt === attempt ? each.pid : []));

/** Runs the Temporal CLI against a server, and parses its JSON. */
export async function temporalCli(address: string, ...args: string[]) {
  const binary = await temporalBinary(process.env, quiet);
  const options = { env: {}, maxBuffer: 2 ** 28 };
  const { stdout } = await promisify(execFile)(
    binary,
    [...args, '--address', address, '--disable-config-file', '-o', 'json'],
    options,
  );
  return stdout.trim() ? JSON.parse(stdout) : undefined;
}

/** `dragline up` with a data folder of its own. */
export class Platform {
  readonly folder = scratchFolder();
  readonly data = join(this.folder, '.dragline');
  readonly api = new Api('', ADMIN_TOKEN);
  up!: ReturnType<typeof startCommand>;
  temporalAddress = '';
  /** The release that the next command runs. */
  bin = BIN;

  constructor(readonly env: Env = {}) {}

  /** May be called again after `up` has ended. */
  async start(args: string[] = []) {
    this.up = startCommand(this.folder, ['up', '--port', '0', ...args], this.env, this.bin);
    this.api.url = (await this.up.printed(/^ {2}API +(\S+)\n/m))[1]!;
    this.temporalAddress = (await this.up.printed(/^ {2}Temporal +(\S+:\d+)\n/m))[1]!;
    return this;
  }

  get databaseUrl() {
    const read = (name: string) => JSON.parse(readFileSync(join(this.data, name), 'utf8'));
    return `postgres://dragline:${read('secrets.json').postgresPassword}@127.0.0.1:${read('ports.json').postgres}/postgres`;
  }

  temporal = (...args: string[]) => temporalCli(this.temporalAddress, ...args);

  /** Runs a client command beside the data folder, where it finds this platform by itself. */
  cli(args: string[], { env, input }: { env?: Env; input?: string | Uint8Array } = {}) {
    const command = startCommand(this.folder, args, env, this.bin);
    command.child.stdin.end(input);
    return command.done;
  }

  async stop() {
    await this.up?.end();
    removeFolder(this.folder);
  }
}

export const startPlatform = (env?: Env) => new Platform(env).start();
