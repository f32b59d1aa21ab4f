import { spawn } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Response } from '../../spider/http/response.js';

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer' };
/** Only endings that open in a viewer, whatever the site calls its file. */
const EXTENSIONS: [RegExp, string][] = [
  [/json/, 'json'],
  [/pdf/, 'pdf'],
  [/png/, 'png'],
  [/jpeg/, 'jpg'],
  [/gif/, 'gif'],
  [/webp/, 'webp'],
];

/** The page as the spider sees it: its scripts do not run, and its links and styles still lead to its site. */
function asSeen(response: Response): string {
  const base = response.urljoin('').replaceAll('&', '&amp;').replaceAll('"', '&quot;');
  const head = `<meta http-equiv="Content-Security-Policy" content="script-src 'none'"><base href="${base}">`;
  // The byte-order mark overrules the page's own declaration of an encoding.
  return `\ufeff${response.text.replace(/^(?:\s*<\?xml[^>]*>)?(?:\s*<!doctype[^>]*>)?/i, (start) => start + head)}`;
}

/** Saves a response, opens it with `$BROWSER` or the desktop's own choice, and gives the file's path. */
export function viewInBrowser(response: Response): string {
  const type = response.headers.get('content-type') ?? '';
  const isHtml = /html/.test(type) || (type === '' && /^\s*</.test(response.text));
  const extension = isHtml ? 'html' : (EXTENSIONS.find(([pattern]) => pattern.test(type))?.[1] ?? 'txt');
  const path = join(mkdtempSync(join(tmpdir(), 'dragline-view-')), `response.${extension}`);
  writeFileSync(path, isHtml ? asSeen(response) : response.body);
  const opener = process.env.BROWSER || (OPENERS[process.platform] ?? 'xdg-open');
  spawn(opener, [path], { stdio: 'ignore', detached: true })
    .on('error', () => process.stderr.write(`${opener} cannot be started. Open the file yourself, or set BROWSER.\n`))
    .unref();
  return path;
}
