import { createRequire } from 'node:module';

/** Loads a package at its first use, synchronously, so that a crawl pays only for what it meets. */
export function lazyPackage<T>(name: string): () => T {
  let loaded: T | undefined;
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as T;
    return loaded;
  };
}
