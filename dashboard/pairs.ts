/** Named values in a text box, one on a line: `name=text`, or `name:=JSON` for what is not one plain line. */
export function formatPairs(values: Record<string, unknown> = {}): string {
  const isPlain = (value: unknown): boolean =>
    typeof value === 'string' && value === value.trim() && !/[\r\n]/.test(value);
  return Object.entries(values)
    .map(([name, value]) => (isPlain(value) ? `${name}=${value}` : `${name}:=${JSON.stringify(value)}`))
    .join('\n');
}

/** Whether the JSON has an integer whose digits a number would change. */
function wouldRound(json: string): boolean {
  const tokens = json.match(/"(?:[^"\\]|\\.)*"|[\d.eE+-]+/g) ?? [];
  return tokens.some((token) => /^-?\d{16,}$/.test(token) && String(Number(token)) !== token);
}

export function parsePairs(text: string): Record<string, unknown> {
  const values = new Map<string, unknown>();
  for (const [index, line] of text.split('\n').entries()) {
    if (line.trim() === '') continue;
    const [, name, sign, value = ''] = /^([^=]+?)\s*(:?=)\s*(.*)$/s.exec(line.trim()) ?? [];
    if (name === undefined) throw new Error(`line ${index + 1} must be name=value.`);
    if (values.has(name)) throw new Error(`line ${index + 1} gives ${name} a second time.`);
    if (sign === ':=' && wouldRound(value))
      throw new Error(`line ${index + 1} has a number that is too long to keep exactly. Put it in quotes.`);
    try {
      values.set(name, sign === '=' ? value : JSON.parse(value));
    } catch {
      throw new Error(`line ${index + 1} has no JSON after ":=". For text, write ${name}=value.`);
    }
  }
  return Object.fromEntries(values);
}
