import { entities } from '../markup/tree.js';
import { overCodeUnits } from '../text/code-units.js';
import { detach } from '../text/detach.js';
import { groupsOf, type Pattern, toRegExp } from '../text/pattern.js';

export interface ReOptions {
  /** Whether character references in the matches are decoded, other than `&amp;` and `&lt;`. Defaults to true. */
  replaceEntities?: boolean;
}

function withoutEntities(text: string): string {
  return text.replace(/&(?!amp;|lt;)#?\w+;/g, (reference) => entities().decodeHTMLStrict(reference));
}

function matchesOf(pattern: RegExp, text: string): string[] {
  const found: string[] = [];
  for (const match of text.matchAll(pattern)) {
    if (match.groups && 'extract' in match.groups) {
      if (match.groups.extract !== undefined) found.push(match.groups.extract);
      break;
    }
    const groups = groupsOf(match);
    for (const group of groups.length > 0 ? groups : [match[0]]) found.push(group ?? '');
  }
  return found;
}

/** The groups of every match, or the matches where there is no group. A group named `extract` stands alone, once. */
export function extractMatches(pattern: Pattern, text: string, { replaceEntities = true }: ReOptions = {}): string[] {
  const compiled = toRegExp(pattern, 'g');
  let found: string[];
  try {
    found = matchesOf(compiled, text);
  } catch (error) {
    if (!(error instanceof RangeError) || typeof pattern !== 'string' || !compiled.flags.includes('v')) throw error;
    found = matchesOf(overCodeUnits(compiled), text);
  }
  return found.map((match) => detach(replaceEntities ? withoutEntities(match) : match));
}
