/** The spider that every project has, deployed or not. */
export const SITE_SPIDER = 'dragline.site';

/** What a job of that spider gives as its version. It has no bundle: the job's process holds its code. */
export const BUILT_IN_VERSION = 'built-in';

/** The spider of a job that deploys a Scrapy project: it installs the dependencies and lists the spiders. */
export const BUILD_SPIDER = 'dragline.build';
