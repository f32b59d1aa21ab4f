import type { Checkpoint } from '../../../protocol/commit.js';
import type { Split } from '../../../protocol/crew.js';
import { SetupError } from '../../errors.js';
import type { CrawlStore } from '../store.js';
import type { PlatformLink } from './link.js';

/** Makes the store discard the crawl as it is opened, if `why` gives a reason. Later openings repeat the first. */
export function startingOver<Store extends CrawlStore>(
  store: Store,
  link: PlatformLink,
  why: (checkpoint: Checkpoint) => string | undefined,
): Store {
  const open = store.open.bind(store);
  const openOrStartOver = async (split?: Split): Promise<Checkpoint> => {
    const checkpoint = await open(split);
    const given = why(checkpoint);
    if (given === undefined) return checkpoint;
    const reason = (store.mask?.(given) ?? given).slice(0, 2000);
    for (;;) {
      const { outcome } = await link.json<{ outcome: string }>('POST', 'start-over', { reason });
      if (outcome === 'done') return open(split);
      if (outcome !== 'too_often') continue;
      throw new SetupError(
        `The job has started over too often, and cannot resume because ${reason}. ` +
          'See why its attempts ended, and then resume it.',
      );
    }
  };
  let opened: Promise<Checkpoint> | undefined;
  return Object.assign(store, { open: (split?: Split) => (opened ??= openOrStartOver(split)) });
}
