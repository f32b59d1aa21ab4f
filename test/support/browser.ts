import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';
import { type Browser, chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const MAC_CHROME = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';
const PACKAGE = fileURLToPath(new URL('../../node_modules/@sparticuz/chromium', import.meta.url));
const UNPACKED = fileURLToPath(new URL('../../node_modules/.cache/chromium', import.meta.url));

/** The browser for tests: `CHROMIUM_PATH`, else an installed one, else the one inside a development dependency. */
export function findChromium(): string {
  if (process.env.CHROMIUM_PATH) return process.env.CHROMIUM_PATH;
  const folders = (process.env.PATH ?? '').split(delimiter);
  const installed = [...NAMES.flatMap((name) => folders.map((folder) => join(folder, name))), MAC_CHROME];
  return installed.find((path) => existsSync(path)) ?? packagedChromium();
}

export function launchBrowser(): Promise<Browser> {
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });
}

/** Unpacks it once, with the libraries and fonts that a bare machine lacks, behind a script that points at them. */
function packagedChromium(): string {
  const script = join(UNPACKED, 'run');
  if (existsSync(script)) return script;
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new Error('These tests need Chromium or Chrome. Put one on PATH, or name it in CHROMIUM_PATH.');
  }
  mkdirSync(dirname(UNPACKED), { recursive: true });
  const draft = mkdtempSync(`${UNPACKED}-`);
  const unpack = (name: string) => brotliDecompressSync(readFileSync(join(PACKAGE, 'bin', name)));
  writeFileSync(join(draft, 'chromium'), unpack('chromium.br'), { mode: 0o755 });
  for (const name of ['al2023', 'swiftshader', 'fonts']) {
    execFileSync('tar', ['-x', '-f', '-', '-C', draft], { input: unpack(`${name}.tar.br`) });
  }
  const fonts =
    '<dir prefix="relative">fonts</dir><dir>/usr/share/fonts</dir><cachedir prefix="xdg">fontconfig</cachedir>';
  writeFileSync(join(draft, 'fonts.conf'), `<fontconfig>${fonts}</fontconfig>`);
  const run = 'here=$(dirname "$0")\nLD_LIBRARY_PATH="$here/lib" FONTCONFIG_PATH="$here" exec "$here/chromium" "$@"';
  writeFileSync(join(draft, 'run'), `#!/bin/sh\n${run}\n`, { mode: 0o755 });
  try {
    renameSync(draft, UNPACKED);
  } catch (error) {
    // Another test file was quicker.
    rmSync(draft, { recursive: true });
    if (!existsSync(script)) throw error;
  }
  return script;
}
