import { createRequire } from 'node:module';

export function draglineVersion(): string {
  return createRequire(import.meta.url)('dragline/package.json').version;
}
