/** Writes one paragraph's text, emphasis, code, links and images. */
import { withSingleSpaces } from '../text.js';
import { codeSpan, escapeText } from './escape.js';

/** What wraps a stretch of text: a tag such as `em`, or `a` with a destination. */
export interface Mark {
  tag: string;
  href?: string;
}

export interface Run {
  /** `written` is Markdown already. */
  kind: 'text' | 'code' | 'written' | 'break';
  text: string;
  /** From the outermost in. */
  marks: readonly Mark[];
}

const DELIMITERS: Record<string, string> = { strong: '**', em: '*', del: '~~' };

const isSame = (a: Mark | undefined, b: Mark | undefined): boolean => a?.tag === b?.tag && a?.href === b?.href;

function sharedMarks({ marks }: Run, other: Run): readonly Mark[] {
  const count = marks.findIndex((mark, index) => !isSame(mark, other.marks[index]));
  return count < 0 ? marks : marks.slice(0, count);
}

/** Collapses white space as a browser does, moves it out of the marks that it borders, and joins runs that are alike. */
function tidy(runs: Run[]): Run[] {
  const result: Run[] = [];
  const push = (run: Run): void => {
    const last = result.at(-1);
    const isAlike = last?.kind === run.kind && last.marks.length === run.marks.length;
    if (isAlike && sharedMarks(last, run) === last.marks) last.text += run.text;
    else result.push(run);
  };
  let gap = '';
  let isGapCode = false;
  for (const run of runs) {
    const spaced = withSingleSpaces(run.text);
    const text = spaced.trim();
    if (run.kind === 'break') gap = '\n';
    else if (spaced.startsWith(' ')) gap ||= ' ';
    if (spaced.startsWith(' ') && run.kind !== 'code') isGapCode = false;
    if (text === '') continue;
    const last = result.at(-1);
    if (gap && last) {
      const kind = gap === ' ' && isGapCode && run.kind === 'code' ? 'code' : 'text';
      push({ kind, text: gap, marks: sharedMarks(last, run) });
    }
    push({ ...run, text });
    gap = spaced.endsWith(' ') ? ' ' : '';
    isGapCode = run.kind === 'code';
  }
  return result;
}

/** Whether a delimiter between these characters is sure to be read as one. Else the HTML tag has to do. */
function canDelimit(outer: string, inner: string, isNested: boolean): boolean {
  if (outer === '' || /\s/.test(outer)) return true;
  if (outer === '*' || outer === '~') return false;
  const [afterPunctuation, beforeWord] = [/[!-/:-@[-`{-~\p{P}]/u.test(outer), /[\p{L}\p{N}]/u.test(inner)];
  return isNested ? afterPunctuation && beforeWord : afterPunctuation || beforeWord;
}

function write(runs: Run[], depth: number, isNested: boolean): string {
  const pieces: { mark: Mark | undefined; text: string }[] = [];
  for (let start = 0, end = 1; start < runs.length; start = end++) {
    const { kind, text, marks } = runs[start]!;
    const mark = marks[depth];
    while (mark && isSame(mark, runs[end]?.marks[depth])) end++;
    if (mark) pieces.push({ mark, text: write(runs.slice(start, end), depth + 1, isNested || mark.tag in DELIMITERS) });
    else pieces.push({ mark, text: kind === 'text' ? escapeText(text) : kind === 'code' ? codeSpan(text) : text });
  }
  const written: string[] = [];
  for (const [index, { mark, text }] of pieces.entries()) {
    const next = pieces[index + 1];
    if (!mark) written.push(next?.mark?.href === undefined ? text : text.replace(/!$/, '\\!'));
    else if (mark.href !== undefined) written.push(`[${text}](${mark.href})`);
    else {
      const delimiter = DELIMITERS[mark.tag];
      // The next piece, if it has a mark, starts with punctuation whichever way it is written.
      const after = next?.mark ? '<' : (next?.text[0] ?? '');
      const fits =
        delimiter &&
        canDelimit(written.at(-1)?.at(-1) ?? '', text[0]!, isNested) &&
        canDelimit(after, text.at(-1)!, isNested) &&
        (delimiter === '~~' ? !/^\*|\*$/.test(text) : !/^~|~$/.test(text));
      written.push(fits ? delimiter + text + delimiter : `<${mark.tag}>${text}</${mark.tag}>`);
    }
  }
  return written.join('');
}

/** The lines of a paragraph: one, and one more for each `<br>`. None if it has nothing to show. */
export function inlineLines(runs: Run[]): string[] {
  const text = write(tidy(runs), 0, false);
  return text === '' ? [] : text.split('\n');
}
