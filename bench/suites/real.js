// Crawl speed on pages as real sites served them, with TLS and gzip. They link to those sites, and no crawler follows.
import { CRAWLERS_OPTION, raceOnSite } from '../race.js';
import { realPages } from '../sites.js';

export const summary = 'CPU, time and memory of a crawl of real pages, beside other crawlers';
export const options = {
  pages: { type: 'string', help: 'a folder of saved pages: see docs/performance.md' },
  crawlers: CRAWLERS_OPTION,
};

const TARGETS = [
  { what: "CPU, against Scrapy's", of: 'dragline', against: 'scrapy', figure: 'cpu', most: 1 / 5 },
  { what: "CPU, against Colly's", of: 'dragline', against: 'colly', figure: 'cpu', most: 0.7 },
  { what: "memory, against Colly's", of: 'dragline', against: 'colly', figure: 'megabytes', most: 1 },
  { what: "wall time with WORKERS=2, against Colly's", of: 'workers', against: 'colly', figure: 'wall', most: 0.9 },
  { what: "CPU, against Crawlee's", of: 'dragline', against: 'crawlee', figure: 'cpu' },
  { what: 'CPU, against the floor', of: 'dragline', against: 'floor', figure: 'cpu' },
  { what: 'CPU with XPath, against CSS', of: 'xpath', against: 'dragline', figure: 'cpu', most: 1.25 },
];

export async function run(values) {
  if (values.pages) await raceOnSite(realPages(values.pages), values, TARGETS);
  else
    console.log(
      '\nSuite "real" was left out: it needs --pages FOLDER. docs/performance.md says where to get the pages.',
    );
}
