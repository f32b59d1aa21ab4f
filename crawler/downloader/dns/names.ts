import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { Fault } from '../errors.js';
import { NameServers, systemFiles } from './name-servers.js';

/** How long a name waits for the system's resolver to be free. */
const PATIENCE_MS = 50;

export interface NamesOptions {
  system?: (hostname: string) => Promise<LookupAddress[]>;
  servers?: () => NameServers;
}

/**
 * Resolves host names so that a slow one delays no other. The system's resolver knows best, but Node runs it on two
 * threads, which two dead names block. So it gets one name at a time, and a name that would have to wait goes to the
 * name servers directly. The second thread is left for what they do not know, such as a VPN's names.
 */
export class Names {
  readonly #system: (hostname: string) => Promise<LookupAddress[]>;
  readonly #makeServers: () => NameServers;
  readonly #waiting = new Set<() => void>();
  #servers: NameServers | undefined;
  #isBusy = false;
  #isClosed = false;

  constructor({ system, servers }: NamesOptions = {}) {
    this.#system = system ?? ((name) => lookup(name, { all: true }));
    this.#makeServers = servers ?? (() => new NameServers(systemFiles()));
  }

  /** IPv4 comes first, because containers often have an IPv6 address that leads nowhere. */
  readonly resolve = async (hostname: string): Promise<LookupAddress[]> => {
    // Browsers answer these themselves, as RFC 6761 asks.
    if (/(?:^|\.)localhost\.?$/.test(hostname)) {
      return [
        { address: '127.0.0.1', family: 4 },
        { address: '::1', family: 6 },
      ];
    }
    const found = await ((await this.#turn()) ? this.#inTurn(hostname) : this.#directly(hostname));
    return found.toSorted((a, b) => a.family - b.family);
  };

  close(): void {
    this.#isClosed = true;
    this.#servers?.close();
  }

  /** False when the system's resolver stays busy. */
  #turn(): boolean | Promise<boolean> {
    if (!this.#isBusy) {
      this.#isBusy = true;
      return true;
    }
    return new Promise((resolve) => {
      const start = (): void => resolve(true);
      this.#waiting.add(start);
      setTimeout(() => this.#waiting.delete(start) && resolve(false), PATIENCE_MS);
    });
  }

  async #inTurn(hostname: string): Promise<LookupAddress[]> {
    try {
      return await this.#system(hostname);
    } finally {
      const [next] = this.#waiting;
      this.#isBusy = next !== undefined && this.#waiting.delete(next);
      next?.();
    }
  }

  async #directly(hostname: string): Promise<LookupAddress[]> {
    if (this.#isClosed) throw new Fault('aborted', 'the crawl was stopped');
    this.#servers ??= this.#makeServers();
    try {
      const found = await this.#servers.addressesOf(hostname);
      if (found.length > 0) return found;
    } catch (cause) {
      // Servers that have never answered may not be the ones that the system asks.
      if (this.#servers.proven || this.#isClosed) {
        throw new Fault('dns', `the name ${hostname} does not resolve (${(cause as NodeJS.ErrnoException).code})`, {
          cause,
        });
      }
    }
    return this.#system(hostname);
  }
}
