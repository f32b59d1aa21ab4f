import { expect, test } from 'vitest';
import { LocalLanes } from '../../crawler/crew/local/lanes.js';
import type { StoredRequest } from '../../protocol/commit.js';
import { type Crew, join, memberAt } from '../../sharing/crew.js';
import { handOut } from '../../sharing/hand-out.js';

/** Ten requests for each host, split by site. The first worker has come alone, and is full. */
async function crewOn(...hosts: string[]) {
  const all = hosts.flatMap((host) => Array.from({ length: 10 }, () => host));
  const requests: StoredRequest[] = all.map((host, id) => ({ id, host, priority: 0, rank: 1, data: '' }));
  const lanes = new LocalLanes(async (ids) => ids.map((id) => requests[id]!));
  for (const request of requests) lanes.add(request);
  let crew: Crew | null = null;
  async function ask(seat: number, isHungry: boolean) {
    crew = join(crew, seat, 'site', 1, 0);
    const me = Object.assign(memberAt(crew, seat)!, { isHungry });
    const report = { want: 8, skipHosts: [], load: 0, isHungry, stats: [], stateVersion: 0 };
    return (await handOut(lanes, crew, me, report, { pending: all.length, workers: 1, now: 0 })).requests;
  }
  return { ask, lanes, held: await ask(1, false) };
}

const hostsOf = (requests: StoredRequest[]) => [...new Set(requests.map(({ host }) => host))].sort();

test("a site's hosts stay together, and an idle worker does not take another's only site", async () => {
  const { ask, lanes, held } = await crewOn('www.shop.co.uk', 'img.shop.co.uk:8443');
  for (const { id } of held) lanes.finish(id);
  expect([hostsOf(held).length, await ask(2, true), hostsOf(await ask(1, false)).length]).toEqual([2, [], 2]);
});

test('a site moves to an idle worker once the full one has finished what it has of it', async () => {
  const { ask, lanes, held } = await crewOn('a.example', 'b.example');
  expect(await ask(2, true)).toEqual([]);
  expect(hostsOf(await ask(1, false))).toEqual(['a.example']);
  for (const { id } of held) lanes.finish(id);
  expect(hostsOf(await ask(2, true))).toEqual(['b.example']);
});
