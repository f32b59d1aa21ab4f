/** Members of Scrapy's media pipelines, each with its name here. */
const RENAMED: Readonly<Record<string, string>> = {
  get_media_requests: 'getMediaRequests',
  file_path: 'filePath',
  thumb_path: 'thumbPath',
  item_completed: 'itemCompleted',
  FILES_URLS_FIELD: 'urlsField',
  IMAGES_URLS_FIELD: 'urlsField',
  FILES_RESULT_FIELD: 'resultField',
  IMAGES_RESULT_FIELD: 'resultField',
  EXPIRES: 'expires',
  THUMBS: 'thumbs',
  MIN_WIDTH: 'minWidth',
  MIN_HEIGHT: 'minHeight',
};

/** A warning for each member of a ported pipeline that would be ignored. */
export function pipelineWarnings(pipeline: object): string[] {
  const Class = pipeline.constructor;
  return Object.entries(RENAMED)
    .filter(([name]) => name in pipeline || name in Class)
    .map(([name, meant]) => `${Class.name}.${name} is never used. Name it ${meant}, without "static".`);
}
