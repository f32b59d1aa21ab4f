import { MAX_TIMER_MS } from '../alarm.js';
import type { Extension } from '../plugins/interfaces.js';

/** An extension that calls `tick` at an interval while the spider is open. */
export function every(seconds: number, tick: () => void): Extension {
  let timer: NodeJS.Timeout | undefined;
  return {
    openSpider() {
      timer = setInterval(tick, Math.min(seconds * 1000, MAX_TIMER_MS));
    },
    closeSpider: () => clearInterval(timer),
  };
}
