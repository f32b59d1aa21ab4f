export type { LogLevel, Stats } from './protocol/commit.js';
