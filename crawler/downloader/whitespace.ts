/** Takes spaces and tabs off both ends of bytes. `trim()` would also take 0xA0, the last byte of many UTF-8 letters. */
export function trimmed(bytes: string): string {
  let start = 0;
  let end = bytes.length;
  while (start < end && isSpace(bytes.charCodeAt(start))) start++;
  while (end > start && isSpace(bytes.charCodeAt(end - 1))) end--;
  return bytes.slice(start, end);
}

export function isSpace(code: number): boolean {
  return code === 32 || code === 9;
}
