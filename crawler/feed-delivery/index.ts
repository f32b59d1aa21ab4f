export type { ExportedItem, Exporter, ExportOptions, FeedFormat } from '../../exporters/exporter.js';
export type { FeedOptions, FeedStorage, FeedStorageFactory } from './interfaces.js';
export { type FeedWriter, openFeed } from './open-feed.js';
