/** The script of every page. The server renders; this keeps the page up to date and sends its forms. */
import { handleFilters } from './filters.js';
import { handleForms } from './forms.js';
import { handleKeys } from './keys.js';
import { LivePage } from './live-page.js';
import { LogFollower } from './log.js';
import { handleTheme } from './theme.js';
import { localizeTimes } from './times.js';

localizeTimes(document);
const log = new LogFollower();
const page = new LivePage(() => log.sync());
handleForms(page);
handleFilters(page);
handleKeys();
handleTheme();
log.sync();
document.querySelector('.tabs [aria-current]')?.scrollIntoView({ block: 'nearest', inline: 'center' });
