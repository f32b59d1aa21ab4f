import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('../..', import.meta.url));

export default defineConfig({
  resolve: { alias: { dragline: `${root}index.ts` } },
  test: {
    root,
    include: ['test/rendering/browser/**/*.test.ts'],
    globalSetup: ['test/support/temporal-setup.ts'],
    maxWorkers: 2,
    // Tests wait for conditions, so these only bound a failure.
    testTimeout: 180_000,
    hookTimeout: 120_000,
  },
});
