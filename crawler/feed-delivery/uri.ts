import { resolveUrl } from '../../spider/http/url.js';

/** Two letters or more, so that a Windows drive is no scheme. */
const SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;

/** `file` for a plain path, and `stdout` for `-` and `stdout:`. */
export function schemeOf(uri: string): string {
  if (uri === '-' || /^stdout:/i.test(uri)) return 'stdout';
  return SCHEME.exec(uri)?.[1]?.toLowerCase() ?? 'file';
}

export function withoutPassword(uri: string): string {
  return uri.replace(/^([a-z][a-z\d+.-]+:\/\/[^:/]*):(?!\d+\/).*@/i, '$1:***@');
}

/** A URI as a message may show it. Its query may be a signature. */
export function labelOf(uri: string): string {
  return SCHEME.test(uri) ? withoutPassword(uri).replace(/\?.*/, '?…') : uri;
}

export function parseUri(uri: string): URL {
  const url = resolveUrl(uri);
  if (url && url.hash === '') return url;
  throw new Error('it is no valid URI. In a password or a path, write "/" as %2F, "#" as %23 and "?" as %3F');
}

/** Undoes percent-encoding, and leaves a stray "%" as it is. */
export function unescapeUri(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** Fills in each `%(name)s`. In a URI, a value's characters are escaped so that they stay part of the path. */
export function fillUri(template: string, values: Readonly<Record<string, unknown>>): string {
  return template.replace(/%\((\w+)\)[sd]/g, (placeholder, name: string) => {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (typeof value !== 'string' && typeof value !== 'number') {
      throw new Error(`${placeholder} has no value. Use name, time, or a spider's argument: -a ${name}=VALUE`);
    }
    return SCHEME.test(template) ? encodeURIComponent(value).replaceAll('%2F', '/') : String(value);
  });
}
