/** The limits of the jobs' namespace, which hold however much room the nodes have. */
import type { HoldReason, TierName } from '../protocol/job.js';
import type { Quota, QuotaMeasure } from './cluster.js';
import { formatCpu, formatMemory } from './quantity.js';
import { TIERS, type Tier } from './tiers.js';

export interface QuotaRoom extends Quota {
  /** Less what admitted jobs that have no pod yet will take. */
  free: number;
  /** What this installation's jobs take, and so is sure to come free. */
  usedByJobs: number;
}

const MEASURES: Record<QuotaMeasure, { of(tier: Tier): number; format(amount: number): string }> = {
  cpuRequest: { of: ({ requests }) => requests.cpuMillis, format: formatCpu },
  cpuLimit: { of: ({ limits }) => limits.cpuMillis, format: formatCpu },
  memoryRequest: { of: ({ requests }) => requests.memoryBytes, format: formatMemory },
  memoryLimit: { of: ({ limits }) => limits.memoryBytes, format: formatMemory },
  count: { of: () => 1, format: String },
};

const needOf = (tier: TierName, { measure }: Quota): number => MEASURES[measure].of(TIERS[tier]);

/** `toCome` are those of the `admitted` jobs that the quota has not counted yet. */
export function quotaRoom(quota: Quota, admitted: readonly TierName[], toCome: readonly TierName[]): QuotaRoom {
  const sum = (tiers: readonly TierName[]): number => tiers.reduce((total, tier) => total + needOf(tier, quota), 0);
  return { ...quota, free: quota.hard - quota.used - sum(toCome), usedByJobs: sum(admitted) };
}

/** What is left of the quotas while a plan hands it out. */
export class QuotaLedger {
  /** `open` is `free` less what is kept for jobs that have waited long. */
  readonly #rooms: (QuotaRoom & { open: number })[];
  readonly #tiersKeptFor = new Set<TierName>();

  constructor(rooms: readonly QuotaRoom[] = []) {
    this.#rooms = rooms.map((room) => ({ ...room, open: room.free }));
  }

  /** Why a job of this tier must wait, if it must. The words hold no figure that changes as jobs come and go. */
  holdFor(tier: TierName, overdue: boolean): HoldReason | undefined {
    const short = this.#rooms.filter((room) => needOf(tier, room) > room.open);
    const room = short.find((each) => needOf(tier, each) > each.hard) ?? short[0];
    if (!room) return undefined;
    const need = needOf(tier, room);
    const { format } = MEASURES[room.measure];
    const start = `${tier} needs ${format(need)} of ${room.resource}, and the ResourceQuota ${room.name}`;
    const hard = format(room.hard);
    if (need > room.hard)
      return { code: 'quota', message: `${start} allows ${hard} in all. Raise it, or choose a smaller tier` };
    if (overdue) this.#keepFor(tier);
    const state = need > room.free ? 'has less left' : 'keeps what is left for a job that has waited long';
    return { code: 'quota', message: `${start}, of ${hard}, ${state}. Raise it, or wait for other jobs to end` };
  }

  take(tier: TierName): void {
    for (const room of this.#rooms) {
      room.free -= needOf(tier, room);
      room.open -= needOf(tier, room);
      room.usedByJobs += needOf(tier, room);
    }
  }

  /** So that small jobs cannot pass a large one for ever. Room that other workloads hold may never come free. */
  #keepFor(tier: TierName): void {
    if (this.#tiersKeptFor.has(tier)) return;
    this.#tiersKeptFor.add(tier);
    if (this.#rooms.some((room) => needOf(tier, room) > room.free + room.usedByJobs)) return;
    for (const room of this.#rooms) room.open -= needOf(tier, room);
  }
}
