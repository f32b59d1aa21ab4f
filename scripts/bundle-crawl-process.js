// Every attempt starts a process, at TINY on a quarter of a core. As one file it starts in half the time.
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

/** Loaded from node_modules, and only when a spider needs them. Only workflow workers need the last ones. */
const EXTERNAL = [
  'sharp',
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

export async function bundleCrawlProcess() {
  rmSync('dist/workers/crawl-parts', { recursive: true, force: true });
  await build({
    entryPoints: { 'crawl-main': 'dist/workers/crawl-process.js' },
    outdir: 'dist/workers',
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
    external: EXTERNAL,
    plugins: [nativeBridge],
    // The SDK resolves modules by path only to bundle workflows.
    define: { 'require.resolve': 'String' },
    banner: {
      js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
    },
    logLevel: 'error',
  });
}
