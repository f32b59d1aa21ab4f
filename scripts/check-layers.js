// Holds every import between top-level folders to the table under "Layout" in docs/development.md.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';

const TABLE = 'docs/development.md';
const ROW = /^\| `(\w+)\/` +\|[^|]*\|([^|]*)\|$/gm;
const IMPORT = /(?<types>\b(?:import|export) type [^;]*?)?(?:\bfrom |\bimport\(?\s*)'(?<path>\.[^']*)'/g;

/** By folder, what it may import: `name` for all of another folder, and `name' types` for its types alone. */
const layers = new Map(
  [...readFileSync(TABLE, 'utf8').matchAll(ROW)].map(([, folder, list]) => [
    folder,
    list.split(',').flatMap((entry) => entry.trim() || []),
  ]),
);

function* faultsOf(file, folder, allowed) {
  for (const { groups } of readFileSync(file, 'utf8').matchAll(IMPORT)) {
    const [target] = join(dirname(file), groups.path).split(sep);
    if (target === folder || allowed.includes(target) || allowed.includes('every other folder')) continue;
    if (groups.types && allowed.includes(`${target}' types`)) continue;
    yield `${file} imports ${groups.path}, and ${folder}/ may import ${allowed.join(', ') || 'no other folder'}.`;
  }
}

const folders = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include.filter((name) => !name.endsWith('.ts'));
const faults = folders.flatMap((folder) => {
  if (!layers.has(folder)) return [`${folder}/ has no row in the table.`];
  const files = readdirSync(folder, { recursive: true }).filter((name) => /\.tsx?$/.test(name));
  return files.flatMap((name) => [...faultsOf(join(folder, name), folder, layers.get(folder))]);
});
if (faults.length > 0) {
  console.error(`${faults.join('\n')}\nMove the code, or change the table under "Layout" in ${TABLE}.`);
  process.exit(1);
}
