import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import type { Cluster } from '@kubernetes/client-node';

/** A kubeconfig's `exec`. */
export interface ExecConfig {
  apiVersion?: string;
  command: string;
  args?: string[] | null;
  env?: { name: string; value: string }[] | null;
  installHint?: string;
  provideClusterInfo?: boolean;
}

export interface ExecCredential {
  token?: string;
  clientCertificateData?: string;
  clientKeyData?: string;
  expirationTimestamp?: string;
}

const DEADLINE_MS = 30_000;
/** So that a credential does not expire on its way. */
const EARLY_MS = 10_000;

function execInfo({ apiVersion, provideClusterInfo }: ExecConfig, cluster: Cluster): string {
  const about = {
    server: cluster.server,
    'tls-server-name': cluster.tlsServerName,
    'insecure-skip-tls-verify': cluster.skipTLSVerify,
    'certificate-authority-data': cluster.caData,
    'proxy-url': cluster.proxyUrl,
  };
  const spec = { interactive: false, ...(provideClusterInfo && { cluster: about }) };
  return JSON.stringify({ kind: 'ExecCredential', apiVersion, spec });
}

/** Runs a credential plugin as kubectl does. The client's own runner has no deadline, and starts one for each request. */
export class ExecPlugin {
  #kept: ExecCredential | undefined;
  #running: Promise<ExecCredential> | undefined;

  constructor(
    private readonly exec: ExecConfig,
    private readonly cluster: Cluster,
    private readonly deadlineMs: number = DEADLINE_MS,
  ) {}

  async credential(): Promise<ExecCredential> {
    const expiry = Date.parse(this.#kept?.expirationTimestamp ?? '') || Infinity;
    if (this.#kept && Date.now() < expiry - EARLY_MS) return this.#kept;
    this.#running ??= this.#run().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  forget(): void {
    this.#kept = undefined;
  }

  async #run(): Promise<ExecCredential> {
    const { command, args, env, installHint } = this.exec;
    const fault = (what: string): Error => new Error(`the kubeconfig's credential plugin ${command} ${what}`);
    const own = Object.fromEntries((env ?? []).map(({ name, value }) => [name, value]));
    const child = spawn(command, args ?? [], {
      env: { ...process.env, ...own, KUBERNETES_EXEC_INFO: execInfo(this.exec, this.cluster) },
      stdio: ['ignore', 'pipe', 'pipe'],
      // In a group of its own, so that what it has started can be ended with it.
      detached: true,
    });
    const ended = once(child, 'close', { signal: AbortSignal.timeout(this.deadlineMs) });
    const [[code], output, errors] = await Promise.all([ended, text(child.stdout), text(child.stderr)]).catch(
      (error) => {
        if (error.name !== 'AbortError') throw fault(`cannot be run (${error.code}). ${installHint ?? ''}`.trim());
        endGroup(child.pid!);
        throw fault(`gave no answer within ${this.deadlineMs / 1000} s`);
      },
    );
    if (code !== 0) throw fault(`ended with code ${code}: ${errors.trim().slice(-500)}`);
    this.#kept = statusIn(output);
    if (!this.#kept) throw fault('printed no ExecCredential');
    return this.#kept;
  }
}

function endGroup(leader: number): void {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch {
    // It has ended at this very moment.
  }
}

/** A parser's error would quote the output, token and all. */
function statusIn(output: string): ExecCredential | undefined {
  try {
    return JSON.parse(output).status ?? undefined;
  } catch {
    return undefined;
  }
}
