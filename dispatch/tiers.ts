import { TIER_NAMES, type TierName } from '../protocol/job.js';
import { MIB } from './quantity.js';
import type { Resources } from './resources.js';

export interface Tier {
  name: TierName;
  requests: Resources;
  limits: Resources;
  /** Where the crawler stops gracefully: 85% of the memory limit. */
  memusageLimitMb: number;
  /**
   * V8's old space. It is the whole memory limit: the heap is only a part of what the memory guard measures, so the
   * guard's 85% always comes before a heap crash.
   */
  heapMb: number;
  /** V8's young generation is three times this. Left alone, V8 sizes it by the machine, which a small tier cannot afford. */
  semiSpaceMb: number;
}

function tier(name: TierName, cpuMillis: number, memoryLimitMb: number): Tier {
  return {
    name,
    requests: { cpuMillis, memoryBytes: memoryLimitMb * 0.75 * MIB },
    limits: { cpuMillis: cpuMillis * 2, memoryBytes: memoryLimitMb * MIB },
    memusageLimitMb: Math.floor((memoryLimitMb * 85) / 100),
    heapMb: memoryLimitMb,
    semiSpaceMb: Math.min(memoryLimitMb / 32, 32),
  };
}

export const TIERS: Readonly<Record<TierName, Tier>> = {
  TINY: tier('TINY', 128, 128),
  XSMALL: tier('XSMALL', 192, 256),
  SMALL: tier('SMALL', 256, 512),
  MEDIUM: tier('MEDIUM', 256, 1024),
  LARGE: tier('LARGE', 512, 1536),
  XLARGE: tier('XLARGE', 512, 2048),
  HUGE: tier('HUGE', 1024, 4096),
  XHUGE: tier('XHUGE', 2048, 8192),
};

export const DEFAULT_TIER: TierName = 'LARGE';

/** Negative when `a` is the smaller. */
export function compareTiers(a: TierName, b: TierName): number {
  return TIER_NAMES.indexOf(a) - TIER_NAMES.indexOf(b);
}

/** One tier up if `maxTier` allows, else the same. */
export function nextTier(current: TierName, maxTier: TierName): TierName {
  return compareTiers(current, maxTier) < 0 ? TIER_NAMES[TIER_NAMES.indexOf(current) + 1]! : current;
}

/** The arguments of `node` for a job's process. */
export function nodeFlags(name: TierName): string[] {
  return [`--max-old-space-size=${TIERS[name].heapMb}`, `--max-semi-space-size=${TIERS[name].semiSpaceMb}`];
}
