// Bundles the two programs that crawl. Node spends half of their start on finding and linking hundreds of modules,
// and every attempt starts one, at TINY on a quarter of a core.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

/** Loaded from node_modules, and only when a spider needs them. Only workflow workers need the last ones. */
const EXTERNAL = [
  'sharp',
  'playwright-core',
  '@aws-sdk/*',
  'nodemailer',
  'basic-ftp',
  'webpack',
  'memfs',
  'unionfs',
  '@swc/core',
  'swc-loader',
];

/** Temporal's native module stays where npm put it. */
const nativeBridge = {
  name: 'native-bridge',
  setup(builder) {
    builder.onResolve({ filter: /^\.\/common$/ }, ({ importer }) =>
      /core-bridge[\\/]index\.js$/.test(importer)
        ? { path: '@temporalio/core-bridge/common.js', external: true }
        : undefined,
    );
  },
};

/** esbuild's `keepNames` renames a closure each time that one is made, which is slow. Only classes need their names. */
const NAMING = 'var __name=(target,value)=>';
const namingClassesOnly = (code) => code.replace(NAMING, `${NAMING}!target.prototype?target:`);

async function bundle(source, folder, name) {
  rmSync(`${folder}/crawl-parts`, { recursive: true, force: true });
  const { outputFiles } = await build({
    entryPoints: { [name]: source },
    outdir: folder,
    chunkNames: 'crawl-parts/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    minifyWhitespace: true,
    lineLimit: 200,
    // Stats and errors are named after classes, which bundling may rename.
    keepNames: true,
    external: [...EXTERNAL, 'commander'],
    plugins: [nativeBridge],
    // The SDK resolves modules by path only to bundle workflows.
    define: { 'require.resolve': 'String' },
    banner: {
      js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
    },
    logLevel: 'error',
    write: false,
  });
  if (!outputFiles.some(({ text }) => text.includes(NAMING))) throw new Error('esbuild has respelled `__name`.');
  mkdirSync(`${folder}/crawl-parts`, { recursive: true });
  for (const { path, text } of outputFiles) writeFileSync(path, namingClassesOnly(text));
}

export async function bundleCrawlers() {
  await bundle('workers/crawl-process.ts', 'dist/workers', 'crawl-main');
  // This takes the place of the compiler's output for the same file.
  await bundle('cli/authoring/crawl.ts', 'dist/cli/authoring', 'crawl');
}
