import type { Response } from '../../../spider/http/response.js';
import type { Logger } from '../../../spider/spider.js';
import type { Crawler } from '../../crawler.js';
import { printableUrl } from '../../downloader/errors.js';
import { differenceOf } from './compare.js';
import { type Kind, kindOf } from './kinds.js';

/** This many pages of a kind must be the same either way before any goes unrendered. */
const SAMPLES = 3;
/** Then one is sampled after this many times as many pages as there have been samples, up to the most. */
const GAP = { perSample: 5, most: 100 };
const MAX_LINES = 50;

/** What is known of a kind. It is saved with the crawl. */
interface Verdict {
  /** One sample has differed, which settles it. */
  needed?: true;
  /** Samples that were the same. */
  same: number;
  /** Pages that went unrendered: in all, and since the last sample. */
  plain: number;
  lately: number;
}

/** Decides for `RENDER=auto` which pages go to the browser. */
export class Verdicts {
  readonly #logger: Logger;
  #lines = 0;

  constructor(private readonly crawler: Crawler) {
    this.#logger = crawler.getLogger('render');
  }

  /** False leaves the page as it is. Otherwise it is to be rendered, and `learn` wants to hear of the result. */
  decide(page: Response): Kind | false {
    const { stats } = this.crawler;
    const kind = kindOf(page);
    if (!kind) {
      stats.incValue('render/auto/no_script_count');
      return false;
    }
    const verdict = this.#read(kind);
    if (verdict.needed || verdict.same < SAMPLES) return kind;
    const isDue = verdict.lately >= Math.min(verdict.same * GAP.perSample, GAP.most);
    this.#write(kind, { ...verdict, lately: isDue ? 0 : verdict.lately + 1, plain: verdict.plain + Number(!isDue) });
    if (!isDue) stats.incValue('render/auto/plain_count');
    return isDue && kind;
  }

  learn(kind: Kind, plain: Response, rendered: Response): void {
    const { stats } = this.crawler;
    const verdict = this.#read(kind);
    stats.incValue(`render/auto/${verdict.needed ? 'rendered' : 'sampled'}_count`);
    if (verdict.needed) return;
    const difference = differenceOf(plain, rendered);
    const pages = `Pages of ${kind.pattern} like ${printableUrl(plain.url)}`;
    if (difference) {
      this.#write(kind, { ...verdict, needed: true });
      stats.incValue('render/auto/rendered_kinds');
      if (verdict.plain > 0) {
        stats.incValue('render/auto/doubtful_count', verdict.plain);
        const doubt = `${verdict.plain} of them went unrendered before, and may lack content; give them render: true`;
        this.#logger.warning('%s need a browser after all: %s. %s.', pages, difference, doubt);
      } else this.#tell(`${pages} are rendered: ${difference}`);
    } else if (!rendered.flags.includes('incomplete') && !rendered.flags.includes('unsettled')) {
      this.#write(kind, { ...verdict, same: verdict.same + 1 });
      if (verdict.same + 1 !== SAMPLES) return;
      stats.incValue('render/auto/plain_kinds');
      this.#tell(`${pages} are not rendered: ${SAMPLES} samples were the same with a browser`);
    }
  }

  #tell(line: string): void {
    this.#logger[++this.#lines > MAX_LINES ? 'debug' : 'info']('%s', line);
  }

  #read({ key }: Kind): Verdict {
    const text = this.crawler.saved.get(`render/auto/${key}`);
    return text ? JSON.parse(text) : { same: 0, plain: 0, lately: 0 };
  }

  #write({ key }: Kind, verdict: Verdict): void {
    this.crawler.saved.set(`render/auto/${key}`, JSON.stringify(verdict));
  }
}
