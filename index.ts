export * from './crawler/downloader/index.js';
export * from './crawler/feed-delivery/index.js';
export * from './crawler/index.js';
export * from './crawler/mail/index.js';
export * from './crawler/media/index.js';
export * from './crawler/shell/index.js';
export type { LogLevel, Stats } from './protocol/commit.js';
export * from './spider/index.js';
