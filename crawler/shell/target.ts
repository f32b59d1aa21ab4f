import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

/** The URL that a person means by a URL, a bare host with a path, or a file's path. */
export function guessUrl(target: string): string {
  if (/^(?:[a-z][a-z\d+.-]+:\/\/|data:)/i.test(target)) return target;
  const isPath = /^(?:\.{0,2}\/|[a-z]:\\)/i.test(target) || (/\.\w+$/.test(target) && existsSync(target));
  if (isPath) return pathToFileURL(target).href;
  const isLocal = /^(?:localhost|[\d.]+|\[[\da-f:]+\])(?:[:/]|$)/i.test(target);
  return `${isLocal ? 'http' : 'https'}://${target}`;
}
