/** Bounds the memory, at the price of missing a clash between files that are far apart in a crawl. */
const REMEMBERED_PATHS = 10_000;

/** Which request each of the latest paths was stored for. */
export class PathOwners {
  readonly #owners = new Map<string, { fingerprint: string; url: string }>();

  /** Gives the URL of another request that has the path, if there is one. */
  claim(path: string, fingerprint: string, url: string): string | undefined {
    const owner = this.#owners.get(path);
    if (owner) return owner.fingerprint === fingerprint ? undefined : owner.url;
    // Copied, since a slice would keep the whole of a data URL in memory.
    this.#owners.set(path, { fingerprint, url: Buffer.from(url.slice(0, 200)).toString() });
    if (this.#owners.size > REMEMBERED_PATHS) this.#owners.delete(this.#owners.keys().next().value!);
    return undefined;
  }
}
