export { FilesPipeline } from './files.js';
export { ImagesPipeline } from './images.js';
export type { MediaContext, MediaResult, StoredMedia } from './media-pipeline.js';
