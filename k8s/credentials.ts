import { existsSync, readFileSync } from 'node:fs';
import type { RequestOptions } from 'node:https';
import { delimiter, dirname, join, resolve } from 'node:path';
import { KubeConfig, loadYaml, type User } from '@kubernetes/client-node';
import { type ExecConfig, ExecPlugin } from './exec-plugin.js';
import type { KubernetesOptions } from './options.js';

/** What the client reads otherwise than kubectl is taken from it, and kept here. */
type OwnUser = User & { tokenFile?: string | undefined; plugin?: ExecConfig | undefined };

export class Credentials extends KubeConfig {
  #plugin: ExecPlugin | undefined;

  override async applyToHTTPSOptions(options: RequestOptions): Promise<void> {
    await super.applyToHTTPSOptions(options);
    const { tokenFile, plugin }: Partial<OwnUser> = this.getCurrentUser() ?? {};
    if (plugin) this.#plugin ??= new ExecPlugin(plugin, this.getCurrentCluster()!);
    const given = await this.#plugin?.credential();
    if (given?.clientCertificateData) {
      const pair = { cert: given.clientCertificateData, key: given.clientKeyData };
      // A proxy's agent has been made by now, and has options of its own.
      for (const target of [options, (options.agent as { options?: object }).options ?? {}])
        Object.assign(target, pair);
    }
    // Read each time, since whoever writes the file rotates the token.
    const token = tokenFile ? readFileSync(tokenFile, 'utf8').trim() : given?.token;
    if (token) options.headers = { ...options.headers, Authorization: `Bearer ${token}` };
  }

  /** After the server has refused them: the plugin is asked again. */
  forget(): void {
    this.#plugin?.forget();
  }
}

/** The client's own `loadFromDefault` ends by guessing localhost:8080, so the places are tried here. */
export function loadCredentials({ kubeconfig, inCluster, home }: KubernetesOptions['credentials']): Credentials {
  if (!kubeconfig && inCluster) {
    const config = new Credentials();
    config.loadFromCluster();
    return config;
  }
  const paths = kubeconfig?.split(delimiter).filter(Boolean) ?? (home ? [join(home, '.kube', 'config')] : []);
  const files = paths.filter((path) => existsSync(path));
  if (files.length === 0) {
    const tried = paths.length > 0 ? ` at ${paths.join(' or ')}` : '';
    throw new Error(
      `DRAGLINE_CLUSTER is kubernetes, but there is no kubeconfig${tried}. Set KUBECONFIG to one, or run the worker in a pod`,
    );
  }
  const config = merge(files.map(readKubeconfig));
  if (!config.getCurrentCluster()) {
    throw new Error(`${files.join(' and ')} names no current cluster. Choose one with \`kubectl config use-context\``);
  }
  return config;
}

/** Paths are relative to the kubeconfig's folder. A command without a slash is looked for on `PATH`. */
function ownUser({ exec, ...user }: User, tokenFile: string | undefined, folder: string): OwnUser {
  const plugin = exec && {
    ...exec,
    command: exec.command.includes('/') ? resolve(folder, exec.command) : exec.command,
  };
  return { ...user, tokenFile: tokenFile && resolve(folder, tokenFile), plugin };
}

function readKubeconfig(file: string): KubeConfig {
  const config = new KubeConfig();
  try {
    config.loadFromFile(file);
    const { users } = loadYaml<{ users?: { name: string; user?: { tokenFile?: string } }[] }>(
      readFileSync(file, 'utf8'),
    );
    config.users = config.users.map((user) =>
      ownUser(user, users?.find(({ name }) => name === user.name)?.user?.tokenFile, dirname(file)),
    );
  } catch (error) {
    // After its first line, a YAML error quotes the file, credentials and all.
    throw new Error(`${file} is not a usable kubeconfig: ${(error as Error).message.split('\n')[0]}`);
  }
  return config;
}

/** As in kubectl, the first file that has a name wins: look-ups take the first match. */
function merge(configs: KubeConfig[]): Credentials {
  const merged = new Credentials();
  merged.loadFromOptions({
    clusters: configs.flatMap((config) => config.clusters),
    users: configs.flatMap((config) => config.users),
    contexts: configs.flatMap((config) => config.contexts),
    currentContext: configs.find((config) => config.currentContext)?.currentContext,
  });
  return merged;
}
