/** Writes each page as a Markdown file. */
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder } from '../make-folder.js';
import type { Pipeline } from '../plugins/interfaces.js';
import type { PageItem } from './items.js';

const MAX_NAME_BYTES = 120;

const markOf = (text: string): string => createHash('sha1').update(text).digest('hex').slice(0, 8);

/** A part of a URL as a name that any file system takes, and that is neither hidden nor a way out of the folder. */
function safeName(part: string): string {
  const decoded = new URLSearchParams(`=${part.replace(/[+&]/g, encodeURIComponent)}`).get('')!;
  const name = decoded
    .replace(/[^\p{L}\p{M}\p{N}._=-]+/gu, '-')
    .replace(/^[.-]|\.$|\.(?=md$)|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))/gi, '_');
  return Buffer.byteLength(name) > MAX_NAME_BYTES ? `${[...name].slice(0, 25).join('')}-${markOf(name)}` : name;
}

/** `/docs/intro.html` is `docs/intro`, and `/docs/` is `docs/index`. */
function stemOf(url: string): string {
  const { pathname, search } = new URL(url);
  const folders = pathname.split('/');
  const name = folders.pop()!.replace(/\.(?:[sx]?html?|php|aspx?|jsp)$/i, '') || 'index';
  return join(...[...folders.filter(Boolean), name + search].map(safeName));
}

export function markdownFolder(folder: string): Pipeline<PageItem> {
  return {
    openSpider: () => makeFolder(folder),
    processItem({ markdown, structuredData: _, ...about }) {
      // A string in JSON is one in YAML too.
      const lines = Object.entries(about).flatMap(([name, value]) =>
        value === null ? [] : `${name}: ${JSON.stringify(value)}`,
      );
      const stem = join(folder, stemOf(about.url));
      // The file may be another page's, or the user's own.
      const isTaken = existsSync(`${stem}.md`) && !readFileSync(`${stem}.md`, 'utf8').startsWith(`---\n${lines[0]}\n`);
      const file = isTaken ? `${stem}-${markOf(about.url)}.md` : `${stem}.md`;
      makeFolder(dirname(file));
      writeFileSync(`${file}.${process.pid}.part`, `---\n${lines.join('\n')}\n---\n\n${markdown}\n`);
      renameSync(`${file}.${process.pid}.part`, file);
    },
  };
}
