import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: fileURLToPath(new URL('../..', import.meta.url)),
    include: ['test/tutorial/**/*.test.ts'],
    // It installs the dependencies twice over: the clone's, and the new project's.
    testTimeout: 900_000,
    hookTimeout: 120_000,
  },
});
