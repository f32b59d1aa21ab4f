import type { LookupAddress } from 'node:dns';
import { Resolver } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** How long the IPv6 addresses of a name are waited for once it has others. Some servers never answer for them. */
const IPV6_GRACE_MS = 50;
/** The servers' ways of saying that they know no such name. */
const UNKNOWN = ['ENOTFOUND', 'ENODATA', 'EREFUSED', 'EBADNAME'];

export interface NameServerFiles {
  hosts: string;
  resolvConf: string;
}

export function systemFiles(): NameServerFiles {
  const read = (path: string): string => {
    try {
      return readFileSync(path, 'latin1');
    } catch {
      return '';
    }
  };
  return { hosts: read('/etc/hosts'), resolvConf: read('/etc/resolv.conf') };
}

function linesOf(text: string): string[][] {
  return text.split('\n').map(
    (line) =>
      line
        .replace(/[#;].*/, '')
        .toLowerCase()
        .match(/\S+/g) ?? [],
  );
}

/** Looks names up as the C library does, in the hosts file and then with the search list, but without a thread. */
export class NameServers {
  /** Whether the servers have ever answered. */
  proven = false;
  readonly #resolver: Resolver;
  readonly #hosts = new Map<string, LookupAddress[]>();
  readonly #search: string[];
  readonly #ndots: number;

  constructor({ hosts, resolvConf }: NameServerFiles, servers?: string[]) {
    for (const [address = '', ...names] of linesOf(hosts)) {
      const family = isIP(address);
      for (const name of family ? names : [])
        this.#hosts.set(name, [...(this.#hosts.get(name) ?? []), { address, family }]);
    }
    const lines = linesOf(resolvConf);
    const options = lines.filter(([key]) => key === 'options').flat();
    const option = (name: string, fallback: number): number =>
      Number(options.findLast((each) => each.startsWith(`${name}:`))?.match(/\d+/)?.[0] ?? fallback);
    this.#search = lines.findLast(([key]) => key === 'search' || key === 'domain')?.slice(1) ?? [];
    this.#ndots = option('ndots', 1);
    const timeout = 1000 * Math.min(30, option('timeout', 5) || 1);
    this.#resolver = new Resolver({ timeout, tries: Math.min(5, option('attempts', 2) || 1) });
    if (servers) this.#resolver.setServers(servers);
  }

  /** Empty when the servers know no such name. Rejects when they fail or do not answer. */
  async addressesOf(hostname: string): Promise<LookupAddress[]> {
    const listed = this.#hosts.get(hostname);
    if (listed) return listed;
    let failure: unknown;
    for (const name of this.#candidates(hostname)) {
      const [v4, v6] = [this.#ask(name, 4), this.#ask(name, 6)];
      const spare = v6.catch(() => []);
      const found = await v4.catch((error) => {
        // A search domain whose servers fail does not end the search.
        if (error.code !== 'ESERVFAIL') throw error;
        failure = error;
      });
      if (!found) continue;
      const more = await (found.length > 0 ? Promise.race([spare, sleep(IPV6_GRACE_MS, [])]) : v6);
      if (found.length + more.length > 0) return [...found, ...more];
    }
    if (failure) throw failure;
    return [];
  }

  close(): void {
    this.#resolver.cancel();
  }

  #candidates(name: string): string[] {
    if (name.endsWith('.')) return [name];
    const longer = this.#search.filter((domain) => domain !== '.').map((domain) => `${name}.${domain}`);
    return name.split('.').length > this.#ndots ? [name, ...longer] : [...longer, name];
  }

  async #ask(name: string, family: 4 | 6): Promise<LookupAddress[]> {
    try {
      const addresses = await (family === 4 ? this.#resolver.resolve4(name) : this.#resolver.resolve6(name));
      this.proven = true;
      return addresses.map((address) => ({ address, family }));
    } catch (error) {
      if (UNKNOWN.includes((error as NodeJS.ErrnoException).code!)) return [];
      throw error;
    }
  }
}
