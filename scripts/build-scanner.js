// Compiles the HTML scanner to WebAssembly. The result is committed, so that installing needs no compiler, and npx
// fetches the compiler only for whoever changes the scanner. With --check, it fails if the committed result differs.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const COMPILER = 'assemblyscript@0.28.20';
const SOURCE = 'spider/markup/html/assets/scanner.ts';
const RESULT = 'spider/markup/html/scanner-binary.ts';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function compile(...flags) {
  const output = '.cache/scanner.wasm';
  mkdirSync('.cache', { recursive: true });
  const asc = ['asc', SOURCE, '--outFile', output, '-O3', '--runtime', 'stub', '--noAssert', ...flags];
  execFileSync('npx', ['--yes', '--package', COMPILER, ...asc], { stdio: 'inherit' });
  return readFileSync(output).toString('base64');
}

const text = `// Written by scripts/build-scanner.js from assets/scanner.ts, whose SHA-256 was
// ${createHash('sha256').update(readFileSync(SOURCE)).digest('hex')}.

export const WITH_SIMD: string =
  '${compile('--enable', 'simd')}';

export const WITHOUT_SIMD: string =
  '${compile()}';
`;

if (!process.argv.includes('--check')) {
  writeFileSync(RESULT, text);
} else if (readFileSync(RESULT, 'utf8') !== text) {
  console.error(`${RESULT} is not what ${SOURCE} compiles to. Run node scripts/build-scanner.js.`);
  process.exitCode = 1;
}
