import type { Logger } from '../spider/spider.js';

/** Warns of a file or folder that is written to a pod's own disk, where it is lost when the attempt ends. */
export function warnIfFleeting(path: string, logger: Logger): void {
  const folder = process.env.DRAGLINE_FLEETING_FOLDER;
  if (!folder || !`${path}/`.startsWith(`${folder}/`)) return;
  logger.warning('%s is on the disk of a pod, and is removed with it. To keep it, give an s3:// address', path);
}
