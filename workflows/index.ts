/** Running workflows are replayed against this code after an upgrade: change what they do only behind `patched()`. */
export { crawl } from './crawl.js';
export { dispatch, measure } from './dispatch.js';
export { dispatcher } from './dispatcher.js';
export { notify } from './notify.js';
export { drift, retention } from './periodic.js';
export { tick } from './tick.js';
