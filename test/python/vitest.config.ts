import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: fileURLToPath(new URL('../..', import.meta.url)),
    include: ['test/python/**/*.test.ts'],
    globalSetup: ['test/support/temporal-setup.ts'],
    fileParallelism: false,
    maxConcurrency: 3,
    // A first run installs each release of Scrapy.
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
