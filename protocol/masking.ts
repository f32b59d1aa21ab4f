const MASK = '[secret]';

/** Hides the password of every URL in the text. */
export function withoutPasswords(text: string): string {
  return text.includes('@') ? text.replace(/(:\/\/[^\s/:@]{0,256}:)[^\s/]{1,1024}@/g, '$1***@') : text;
}

/** Base64 of a secret differs with what stands before it, so each of the three alignments is a spelling. */
function base64Spellings(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const inner = [0, 1, 2].map((skip) => bytes.subarray(skip, bytes.length - ((bytes.length - skip) % 3)));
  return [bytes, ...inner].filter((part) => part.length >= 6).map((part) => part.toString('base64'));
}

/** The ways in which a secret turns up in a URL, a header or a printed object. */
function spellings(secret: string): string[] {
  const text = secret.toWellFormed();
  const url = new URL('http://host/');
  url.search = url.password = text;
  const json = JSON.stringify(text).slice(1, -1);
  return [
    text,
    json,
    json.replaceAll('\\"', '"'),
    encodeURIComponent(text),
    encodeURI(text),
    new URLSearchParams({ '': text }).toString().slice(1),
    url.search.slice(1),
    url.password,
    ...base64Spellings(text),
    // The crawl hides passwords before secrets are masked. What it leaves of a URL or a login is still secret.
    withoutPasswords(text),
    withoutPasswords(`://${text}`).slice(3),
    withoutPasswords(`://${text}@`).slice(3, -1),
    // A secret of several lines, such as a key, is logged line by line.
    ...text.split(/\r?\n/).filter((line) => line.length >= 8),
  ];
}

/** A function that replaces each of the secrets in a text. */
export function secretMasker(secrets: string[]): (text: string) => string {
  const forms = [...new Set(secrets.flatMap(spellings))].filter(Boolean).sort((a, b) => b.length - a.length);
  if (forms.length === 0) return (text) => text;
  return (text) => {
    // Ranges are found in the original text and merged, so that overlapping secrets leave no part of either.
    const ranges: [number, number][] = [];
    for (const form of forms) {
      for (let at = text.indexOf(form); at >= 0; at = text.indexOf(form, at + form.length)) {
        ranges.push([at, at + form.length]);
      }
    }
    let masked = '';
    let end = 0;
    for (const [from, to] of ranges.sort((a, b) => a[0] - b[0])) {
      if (from >= end) masked += text.slice(end, from) + MASK;
      end = Math.max(end, to);
    }
    return masked + text.slice(end);
  };
}
