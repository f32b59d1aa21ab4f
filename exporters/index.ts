export { exportItems } from './encoder.js';
export type { ExportedItem, Exporter, ExportOptions, FeedFormat, FieldSelection, ItemSource } from './exporter.js';
export { FEED_FORMATS } from './formats.js';
