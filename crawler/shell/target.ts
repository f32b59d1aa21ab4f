import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { resolveUrl } from '../../spider/http/url.js';

function withScheme(target: string): string {
  if (/^(?:[a-z][a-z\d+.-]+:\/\/|data:)/i.test(target)) return target;
  const isPath = /^(?:\.{0,2}\/|[a-z]:\\)/i.test(target) || (/\.\w+$/.test(target) && existsSync(target));
  if (isPath) return pathToFileURL(target).href;
  const isLocal = /^(?:localhost|[\d.]+|\[[\da-f:]+\])(?:[:/]|$)/i.test(target);
  return `${isLocal ? 'http' : 'https'}://${target}`;
}

/** The URL that a person means by a URL, a bare host with a path, or a file's path. */
export function guessUrl(target: string): string {
  const url = resolveUrl(withScheme(target.trim()));
  if (url) return url.href;
  throw new Error(`${JSON.stringify(target)} is no URL, domain or file.`);
}
