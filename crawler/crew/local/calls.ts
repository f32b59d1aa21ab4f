/** How a worker on one machine and the process that keeps its crew speak, over the channel between the two. */
import type { Checkpoint, Commit, Handout, SeenKey } from '../../../protocol/commit.js';
import type { ItemClaim, Split } from '../../../protocol/crew.js';
import type { FailureGroup } from '../../../protocol/failures.js';
import type { PaceCall, PaceReply } from '../../../protocol/pace.js';

export interface Calls {
  open(split: Split): Promise<Checkpoint>;
  commit(commit: Commit): Promise<Handout>;
  claim(claims: ItemClaim[]): Promise<boolean[]>;
  seen(keys: SeenKey[]): Promise<boolean[]>;
  pace(call: PaceCall): Promise<PaceReply>;
  /** The next batch of a reading that the worker has numbered, or null at its end. */
  items(reading: number): Promise<string[] | null>;
  failures(nothing: null): Promise<FailureGroup[]>;
}

export interface Call {
  id: number;
  name: keyof Calls;
  argument: unknown;
}

export interface Answer {
  id: number;
  result?: unknown;
  error?: string;
}
