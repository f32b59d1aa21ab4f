export type { DownloadProgress } from './declarations.js';
export { DownloadError, type DownloadErrorCode } from './errors.js';
export { getRetryRequest, type RetryOptions } from './middleware/retry.js';
