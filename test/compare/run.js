// Gives the same input to Dragline and to the real thing, and lists every difference that the docs do not state.
// A part exports `compare(options)`, which yields each case as { subject, input, ours, theirs, stated }.
import { existsSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual, parseArgs } from 'node:util';

const PARTS = ['scrapy', 'chromium'];
const USAGE = 'npm run compare -- [FOLDER] [--seed N] [--cases N] [--only scrapy|chromium] [--show N]';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: '1' },
    cases: { type: 'string', default: '300' },
    only: { type: 'string' },
    show: { type: 'string' },
  },
});
const options = { seed: Number(values.seed), cases: Number(values.cases), pages: positionals[0] };
const shown = Number(values.show ?? Number.POSITIVE_INFINITY);
if (
  !Number.isInteger(options.seed) ||
  !(options.cases >= 0 && shown >= 0) ||
  !PARTS.includes(values.only ?? PARTS[0])
) {
  console.error(`Usage: ${USAGE}`);
  process.exit(2);
}

const squeezed = (text) => text.replace(/\s+/g, ' ');

/** from-scrapy.md, and the pages that it links to. */
function readStatements() {
  const read = (name) => {
    const page = new URL(`../../docs/${name}`, import.meta.url);
    return existsSync(page) ? readFileSync(page, 'utf8') : '';
  };
  const main = read('from-scrapy.md');
  const linked = new Set(Array.from(main.matchAll(/\]\(([\w-]+\.md)/g), (match) => match[1]));
  return squeezed([main, ...[...linked].map(read)].join('\n'));
}

/** Both values from a little before the place where they part. */
function excerpts(ours, theirs) {
  const [a, b] = [ours, theirs].map((value) => JSON.stringify(value) ?? 'undefined');
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const start = Math.max(at - 80, 0);
  return [a, b].map((text) => `${start > 0 ? '…' : ''}${text.slice(start, at + 160)}`);
}

function report({ subject, input, ours, theirs }, missing) {
  const [mine, real] = excerpts(ours, theirs);
  console.log(`\n${subject}: ${JSON.stringify(input).slice(0, 1500)}\n  Dragline  ${mine}\n  expected  ${real}`);
  for (const phrase of missing) console.log(`  The docs do not say "${phrase}".`);
}

const statements = readStatements();
const subjects = {};
const reasons = {};
for (const part of values.only ? [values.only] : PARTS) {
  const entry = new URL(`${part}/index.js`, import.meta.url);
  if (!existsSync(entry)) throw new Error(`${entry} is missing.`);
  for await (const result of (await import(entry)).compare(options)) {
    subjects[result.subject] ??= { cases: 0, stated: 0, unstated: 0 };
    const counts = subjects[result.subject];
    counts.cases++;
    if (isDeepStrictEqual(result.ours, result.theirs)) continue;
    const phrases = [result.stated ?? []].flat();
    const missing = phrases.filter((phrase) => !statements.includes(squeezed(phrase)));
    if (phrases.length === 0 || missing.length > 0) {
      if (++counts.unstated <= shown) report(result, missing);
      continue;
    }
    counts.stated++;
    for (const phrase of phrases) reasons[phrase] = (reasons[phrase] ?? 0) + 1;
  }
}

console.log('\nStated differences:');
for (const [phrase, count] of Object.entries(reasons)) console.log(`${String(count).padStart(7)}  ${phrase}`);
console.table(subjects);
const unstated = Object.values(subjects).reduce((sum, counts) => sum + counts.unstated, 0);
console.log(`Seed ${options.seed}: ${unstated} unstated difference${unstated === 1 ? '' : 's'}.`);
process.exitCode = unstated > 0 ? 1 : 0;
