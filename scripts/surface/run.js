// `npm run surface`: checks surface/ against the built code. With `--write` it brings the report up to date, and with
// `--release` it also records today's names as released. None of them lets a released name go.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { describeExports } from './exports.js';
import { describeCommands, describeSettings, describeVariables, openApiDocument, routeNames } from './parts.js';

const RELEASED = 'surface/released.txt';

const { values: flags } = parseArgs({ options: { write: { type: 'boolean' }, release: { type: 'boolean' } } });
const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');
const linesOf = (text) => text.split('\n').filter(Boolean);

function fail(what, lines, remedy) {
  console.error(`${what}:\n${lines.map((line) => `  ${line.slice(0, 200)}\n`).join('')}${remedy}`);
  process.exit(1);
}

const document = await openApiDocument();
const lists = {
  exports: describeExports(),
  settings: describeSettings(),
  variables: describeVariables(),
  commands: describeCommands(),
};
const names = new Set([...routeNames(document)].map((name) => `routes: ${name}`));
const files = new Map([['surface/openapi.json', `${JSON.stringify(document, null, 1)}\n`]]);
for (const [kind, list] of Object.entries(lists)) {
  files.set(`surface/${kind}.txt`, [...list].map(([name, text]) => `${name}${text && `: ${text}`}\n`).join(''));
  // A type that cannot be imported may be renamed.
  for (const name of list.keys()) if (!name.startsWith('~')) names.add(`${kind}: ${name}`);
}

const gone = linesOf(read(RELEASED)).filter((name) => !names.has(name));
if (gone.length > 0) fail('These were released, and are gone', gone, 'Programs may use them, so bring them back.');
if (flags.release) files.set(RELEASED, `${[...names].sort().join('\n')}\n`);

for (const [path, text] of files) {
  if (flags.write || flags.release) writeFileSync(path, text);
  if (read(path) === text) continue;
  const [before, after] = [new Set(linesOf(read(path))), new Set(linesOf(text))];
  const changes = [
    ...[...before].filter((line) => !after.has(line)).map((line) => `- ${line}`),
    ...[...after].filter((line) => !before.has(line)).map((line) => `+ ${line}`),
  ];
  fail(
    `The public surface differs from ${path}`,
    changes,
    'If you mean to keep that, run `npm run surface -- --write`.',
  );
}
