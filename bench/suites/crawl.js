// Crawl speed on tidy pages over plain HTTP.
import { choose } from '../measure.js';
import { CRAWLERS_OPTION, raceOnSite } from '../race.js';
import { MANUALS } from '../sites.js';

export const summary = 'CPU, time and memory of a crawl of two manuals, beside other crawlers';
export const options = {
  sites: { type: 'string', default: Object.keys(MANUALS).join(), help: 'which manuals to crawl' },
  crawlers: CRAWLERS_OPTION,
};

const TARGETS = [
  { what: "CPU, against Scrapy's", of: 'dragline', against: 'scrapy', figure: 'cpu', most: 1 / 7 },
  { what: "memory, against Scrapy's", of: 'dragline', against: 'scrapy', figure: 'megabytes', most: 1 },
  { what: 'CPU with XPath, against CSS', of: 'xpath', against: 'dragline', figure: 'cpu', most: 1.25 },
  { what: "CPU, against Crawlee's", of: 'dragline', against: 'crawlee', figure: 'cpu' },
  { what: "CPU, against Colly's", of: 'dragline', against: 'colly', figure: 'cpu' },
];

export async function run(values) {
  for (const [, site] of choose(MANUALS, 'sites', values.sites)) await raceOnSite(site, values, TARGETS);
}
