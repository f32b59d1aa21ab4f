import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Each ```ts block as a module, named for its page and line so that an error leads there. */
function snippets() {
  const pages = ['.', 'docs'].flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => join(folder, name)));
  return pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) => {
      const text = readFileSync(join(ROOT, page), 'utf8');
      return Array.from(text.matchAll(/^ *```(?:ts|typescript)\n([\s\S]*?)^ *```/gm), ({ index, 1: code }) => ({
        name: `${basename(page)}-line-${text.slice(0, index).split('\n').length}.ts`,
        code: `${code}export {};\n`,
      }));
    });
}

/** Checks files as a user's strict project would: against the built package's types. */
function typeErrors(files: { name: string; code: string }[], include: string[]) {
  // Inside the checkout, where `dragline` is the package's own name and its dependencies are found.
  mkdirSync(join(ROOT, '.cache'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.cache/snippets-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const { name, code } of files) writeFileSync(join(folder, name), code);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    lib: ['es2023'],
    types: ['node'],
    skipLibCheck: true,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*.ts', ...include] }));
  const tsc = spawnSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], {
    cwd: folder,
    encoding: 'utf8',
  });
  return (tsc.stdout + tsc.stderr).split('\n').filter((line) => /^\S/.test(line));
}

test("the docs' snippets and the examples compile, where a wrong use of the types does not", () => {
  const code = `import { Request } from 'dragline';
declare module 'dragline' { interface RequestMeta { shelf?: number } }
new Request('https://shop.example/', { meta: { shelf: 'top' } });
new Request('https://shop.example/', { meta: { dontRetry: 'yes' } });`;
  const documented = snippets();
  expect(documented.length).toBeGreaterThan(10);
  expect(typeErrors([...documented, { name: 'wrong.ts', code }], [join(ROOT, 'examples/**/*.ts')])).toEqual([
    expect.stringMatching(/^wrong\.ts\(3,.*'string' is not assignable to type 'number/),
    expect.stringMatching(/^wrong\.ts\(4,.*'string' is not assignable to type 'boolean/),
  ]);
});
