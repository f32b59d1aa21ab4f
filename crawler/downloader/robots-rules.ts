import { decode } from '../../spider/text/codecs.js';
import { detach } from '../../spider/text/detach.js';
import { trimmed } from './whitespace.js';

/** RFC 9309 asks for at least 500 KiB. */
const MAX_BYTES = 512 * 1024;
/** A key and its value. Misspelt keys and a missing colon are common, and the big crawlers forgive them. */
const RECORD =
  /^[ \t]*(user[-_ ]?agents?|allow(?:ed)?|di(?:ss?al{1,2}[oa]w|asllow|sllow)(?:ed)?|crawl[-_ ]?delay)(?:[ \t]*:|[ \t])[ \t]*([^#]*)/i;
/**
 * What word processors and web forms leave for a space, in UTF-8: the no-break, wide and zero-width ones. Windows-1252's
 * no-break space counts where it cannot be the end of a UTF-8 letter.
 */
const ODD_SPACE =
  /\xc2[\x85\xa0]|\xe2\x80[\x80-\x8b\x8e\x8f\xaf]|\xe2\x81[\x9f\xa0]|\xe3\x80\x80|(?<![\x80-\xff])\xa0+|[\v\f]/g;
const PRODUCT = /^[\w-]+|^\*(?!\S)/;

interface Rule {
  allows: boolean;
  /** The literal pieces between the pattern's stars. */
  pieces: string[];
  anchored: boolean;
  length: number;
}

interface Group {
  rules: Rule[];
  crawlDelay: number;
}

/** What one robots.txt says to one crawler. */
export interface RobotsRules {
  /** Seconds, or 0. */
  crawlDelay: number;
  /** Takes a URL's path with its query. */
  allows(target: string): boolean;
}

/** The name that a crawler goes by: `MyBot` of `MyBot/2.1`, and of `Mozilla/5.0 (compatible; MyBot/2.1)`. */
export function productToken(userAgent: string): string {
  return (/compatible; *([\w-]+)/i.exec(userAgent)?.[1] ?? /[\w-]+/.exec(userAgent)?.[0] ?? '*').toLowerCase();
}

/** Reads a robots.txt by RFC 9309. It works on bytes, so any input has a meaning, and none throws. */
export function parseRobots(file: Buffer, token: string): RobotsRules {
  const groups = new Map<string, Group>();
  let current: Group[] = [];
  let naming = false;
  for (const line of linesOf(file)) {
    const record = recordOf(line);
    if (!record) continue;
    const kind = record.key[0]!.toLowerCase();
    const { value } = record;
    if (kind === 'u') {
      if (!naming) current = [];
      const agent = PRODUCT.exec(value)?.[0].toLowerCase();
      if (agent === token || agent === '*') {
        if (!groups.has(agent)) groups.set(agent, { rules: [], crawlDelay: 0 });
        if (!current.includes(groups.get(agent)!)) current.push(groups.get(agent)!);
      }
    } else if (value !== '') {
      for (const group of current) {
        if (kind === 'c')
          group.crawlDelay = Math.max(group.crawlDelay, Number.parseFloat(value.replace(',', '.')) || 0);
        else group.rules.push(toRule(value, kind === 'a'));
      }
    }
    naming = kind === 'u';
  }
  return rulesOf(groups.get(token) ?? groups.get('*') ?? { rules: [], crawlDelay: 0 });
}

function recordOf(line: string): { key: string; value: string } | undefined {
  const match = RECORD.exec(line.replace(ODD_SPACE, (space) => ' '.repeat(space.length)));
  if (!match) return undefined;
  // An odd space inside a path is part of it, so the value is cut from the line as it was.
  const start = match[0].length - match[2]!.length;
  return { key: match[1]!, value: line.slice(start, start + trimmed(match[2]!).length) };
}

function rulesOf({ rules, crawlDelay }: Group): RobotsRules {
  // The longest pattern decides, and between two as long, the one that allows.
  rules.sort((a, b) => b.length - a.length || Number(b.allows) - Number(a.allows));
  return {
    crawlDelay,
    allows(target) {
      if (rules.length === 0 || target === '/robots.txt') return true;
      const path = normalize(target).replaceAll('*', '%2A').replaceAll('$', '%24');
      return rules.find((rule) => matches(rule, path))?.allows ?? true;
    },
  };
}

function linesOf(file: Buffer): string[] {
  const utf16 =
    file[0] === 0xff && file[1] === 0xfe ? 'utf-16le' : file[0] === 0xfe && file[1] === 0xff ? 'utf-16be' : '';
  const start = file.subarray(0, MAX_BYTES);
  const bytes = utf16 ? Buffer.from(decode(start, utf16)) : start;
  // Files that were joined have a byte-order mark in the middle too.
  const lines = bytes
    .toString('latin1')
    .replaceAll('\xef\xbb\xbf', '')
    .split(/[\r\n]+/);
  // A rule that is cut short would forbid, or allow, more than it says.
  return file.length > MAX_BYTES ? lines.slice(0, -1) : lines;
}

function toRule(value: string, allows: boolean): Rule {
  const pattern = detach(normalize(value));
  const anchored = pattern.endsWith('$');
  const pieces = (anchored ? pattern.slice(0, -1) : pattern).replaceAll('$', '%24').split(/\*+/);
  return { allows, pieces, anchored, length: pattern.length };
}

/** Gives each byte one spelling. Those that mean something else bare stay escaped: a slash only in the path. */
function normalize(text: string): string {
  if (!text.includes('%')) return text;
  const query = text.indexOf('?');
  return text.replace(/%([\da-f]{2})/gi, (escaped, hex: string, at: number) => {
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    const inPath = query < 0 || at < query;
    return '%*$'.includes(character) || (inPath && '/?'.includes(character)) ? escaped.toUpperCase() : character;
  });
}

/** Taking each piece at its first place is enough, so no pattern makes this backtrack. */
function matches({ pieces, anchored }: Rule, path: string): boolean {
  if (!path.startsWith(pieces[0]!)) return false;
  let at = pieces[0]!.length;
  for (let index = 1; index < pieces.length; index++) {
    const piece = pieces[index]!;
    if (anchored && index === pieces.length - 1) return path.endsWith(piece) && path.length - piece.length >= at;
    const found = path.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return !anchored || at === path.length;
}
