import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { alias: { dragline: fileURLToPath(new URL('index.ts', import.meta.url)) } },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [
      'test/chart/**',
      'test/cluster/**',
      'test/gateway/**',
      'test/operations/**',
      'test/python/**',
      'test/rendering/browser/**',
      'test/sinking/**',
      'test/tutorial/**',
      'test/upgrade/**',
    ],
    globalSetup: ['test/support/temporal-setup.ts'],
    maxWorkers: 3,
    // Tests wait for conditions, so these only bound a failure.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
