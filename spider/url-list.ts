/** White space, and the invisible characters that come along when a URL is copied from a page or a document. */
const PADDING = /[\s\u200b-\u200f\u202a-\u202e\u2060]/;
const WRAPPED = /^"(.*)"$|^'(.*)'$|^<(.*)>$/;
/** The URL parser drops line breaks, and would make one URL of two lines. */
const BREAK_BEFORE_URL = /[\r\n](?=[ \t]*https?:\/\/)/i;

function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && PADDING.test(text[start]!)) start++;
  while (start < end && PADDING.test(text[end - 1]!)) end--;
  return text.slice(start, end);
}

/** The entries of a list that a person keeps: trimmed and unquoted, without blanks and `#` comments. */
export function* entriesOf(urls: Iterable<string>): Generator<string> {
  for (const entry of urls) {
    if (typeof entry !== 'string') yield entry;
    else {
      for (const line of entry.split(BREAK_BEFORE_URL)) {
        const url = trimmed(trimmed(line).replace(WRAPPED, '$1$2$3'));
        if (url !== '' && !url.startsWith('#')) yield url;
      }
    }
  }
}
