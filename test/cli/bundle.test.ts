import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildBundle } from '../../cli/authoring/project/bundle.js';
import { BundleError, MAX_BUNDLE_BYTES, readManifest } from '../../protocol/bundle.js';
import { folderWith, ROOT, spiderSource, startNode } from './support.js';

/** Loads a spider as a job does: in a fresh process, in a folder with no sources and no packages. */
async function inJob(bytes, name, script) {
  const folder = folderWith({ bundle: bytes, 'tmp/.keep': '' });
  const program = `
    import { readFileSync } from 'node:fs';
    import * as dragline from '${ROOT}dist/index.js';
    import { loadSpider } from '${ROOT}dist/crawler/bundle/load.js';
    const { spiderClass, settings } = await loadSpider(readFileSync('bundle'), '${name}', dragline);
    ${script}`;
  const result = await startNode(folder, ['--input-type=module', '-e', program], { TMPDIR: join(folder, 'tmp') }).done;
  expect(readdirSync(join(folder, 'tmp'))).toEqual(['.keep']);
  return result;
}

test('a job evaluates its own spider, the settings and their packages, and its traces name the TypeScript', async () => {
  const project = folderWith({
    'dragline.config.ts': "import { shared } from './shared.js';\nexport default { SHARED: shared };",
    'shared.ts': 'export const shared: object = await Promise.resolve({});',
    'words.txt': 'één',
    'node_modules/old/index.js': "module.exports = require('node:path').basename('/a/b') + typeof __dirname;",
    'node_modules/late/index.js': "module.exports = 'late';",
    'spiders/other.ts': `console.log('other evaluated');\n${spiderSource('other')}`,
    'spiders/shop/books.ts': `import { Spider } from 'dragline';
import old from 'old';
import words from '../../words.txt';
import { shared } from '../../shared.js';
interface Unused { a: 1 }
export default class extends Spider {
  name = 'books';
  shared = shared;
  async report(): Promise<string> {
    throw new Error([old, words, (await import('late')).default].join());
  }
}`,
  });
  const { bytes, manifest } = await buildBundle(project);
  expect(manifest).toEqual({ format: 1, spiders: ['books', 'other'] });
  rmSync(project, { recursive: true });
  const { stdout } = await inJob(
    bytes,
    'books',
    `const spider = new spiderClass();
     console.log(spider instanceof dragline.Spider, spider.shared === settings.SHARED);
     await spider.report().catch((error) => console.log(error.stack));`,
  );
  expect(stdout).toMatch(/^true true\nError: bstring,één,late\n +at .*report \(spiders\/shop\/books\.ts:10:11\)/);
});

test('names are found where a field needs an argument, and base classes and re-exports are passed over', async () => {
  const project = folderWith({
    'spiders/all.ts': `import { Spider } from 'dragline';
      const NAME = 'constant';
      export abstract class Base extends Spider { host = new URL(this.args.url!).host; }
      export class Child extends Base { name = 'child'; }
      export class Late extends Spider { tags = this.args.tags!.split(','); name = 'late'; }
      export class Early extends Spider { name = NAME; tags = this.args.tags!.split(','); }`,
    'spiders/old.cjs': "exports.Old = class extends require('dragline').Spider { name = 'old'; };",
    'spiders/index.ts': "export * from './all.js';",
    'spiders/all.test.ts': "import 'no-such-test-runner';",
  });
  expect((await buildBundle(project)).manifest.spiders).toEqual(['child', 'constant', 'late', 'old']);
});

test('a lone file builds, to the same bytes each time, and a browser driver is left to the installation', async () => {
  const source = `import { chromium } from 'playwright-core';\n${spiderSource('lone', 'browser = chromium.name();')}`;
  const [first, second] = await Promise.all(
    [1, 2].map(() => buildBundle(join(folderWith({ 'a.ts': source }), 'a.ts'))),
  );
  expect(first.bytes).toEqual(second.bytes);
  expect(first.warnings).toEqual([expect.stringContaining('playwright-core is left out')]);
  expect((await inJob(first.bytes, 'lone', 'console.log(new spiderClass().browser)')).stdout).toBe('chromium\n');
});

test.each([
  ['a syntax error', { 'spiders/a.ts': spiderSource('a', 'x = ;') }, 'spiders/a.ts:4:5: Unexpected ";"'],
  ['a misspelt import', { 'spiders/a.ts': "import { Spidr } from 'dragline'; new Spidr();" }, /Did you mean.*"Spider"/],
  ['a missing package', { 'spiders/a.ts': "import 'nowhere';" }, 'Could not resolve "nowhere". Install it'],
  [
    'two spiders of one name',
    { 'spiders/a.ts': spiderSource('same'), 'spiders/b.ts': spiderSource('same') },
    'Two spiders are named "same": TheSpider in spiders/a.ts, and TheSpider in spiders/b.ts',
  ],
  [
    'a native module',
    {
      'spiders/a.ts': "import 'fast';",
      'node_modules/fast/index.js': "require('./a.node')",
      'node_modules/fast/a.node': '',
    },
    'fast is a native module',
  ],
  ['code that throws', { 'spiders/a.ts': "\nthrow new Error('boom');" }, /Error: boom\n +at .*spiders\/a\.ts:2:7/],
  ['code that exits', { 'spiders/a.ts': 'process.exit(0);' }, 'did not finish loading'],
  ['a file in a code page', { 'spiders/a.ts': Buffer.from('\n// caf\xe9', 'latin1') }, 'is not UTF-8, first on line 2'],
  ['no spider', { 'spiders/a.ts': spiderSource('a').replace('export ', '') }, 'exports no spider'],
  ['no spiders folder', { 'a.ts': '' }, 'has no spiders/ folder'],
])('a project with %s is refused with the cause', async (_, files, message) => {
  await expect(buildBundle(folderWith(files))).rejects.toThrow(message);
});

test('bytes that are no whole bundle of a known format are refused with the cause', async () => {
  const file = join(folderWith(), 'a.js');
  writeFileSync(file, spiderSource('a'));
  const { bytes } = await buildBundle(file);
  const newer = Buffer.from(bytes.toString('latin1').replace('"format":1', '"format":2'), 'latin1');
  expect(() => readManifest(newer)).toThrow('has format 2');
  expect(() => readManifest(Buffer.from('PK\x03\x04'))).toThrow('Python egg');
  expect(() => readManifest(Buffer.alloc(MAX_BUNDLE_BYTES + 1))).toThrow('the limit is 32 MiB');
  fc.assert(
    fc.property(fc.nat(bytes.length - 1), (length) => {
      expect(() => readManifest(bytes.subarray(0, length))).toThrow(BundleError);
    }),
    { seed: 8 },
  );
});
