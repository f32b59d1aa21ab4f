export interface Resources {
  cpuMillis: number;
  memoryBytes: number;
}

/** All that a node can run out of. */
export interface Room extends Resources {
  pods: number;
}

export type ResourceName = keyof Room;

export function emptyRoom(): Room {
  return { cpuMillis: 0, memoryBytes: 0, pods: 0 };
}

export function asPod({ cpuMillis, memoryBytes }: Resources): Room {
  return { cpuMillis, memoryBytes, pods: 1 };
}

/** Changes `target`. */
export function add(target: Room, amount: Room, times = 1): Room {
  target.cpuMillis += amount.cpuMillis * times;
  target.memoryBytes += amount.memoryBytes * times;
  target.pods += amount.pods * times;
  return target;
}

export function difference(room: Room, amount: Room): Room {
  return add({ ...room }, amount, -1);
}

export function fits(need: Room, room: Room): boolean {
  return need.memoryBytes <= room.memoryBytes && need.cpuMillis <= room.cpuMillis && need.pods <= room.pods;
}

/** How many times `need` goes into `room`, as a fraction: below 1 it does not fit. */
export function timesFitting(need: Room, room: Room): number {
  return Math.min(
    room.memoryBytes / (need.memoryBytes || 1),
    room.cpuMillis / (need.cpuMillis || 1),
    room.pods / (need.pods || 1),
  );
}

/** The resource that `room` has least of, measured in `need`. */
export function scarcest(need: Room, room: Room): ResourceName {
  const names: ResourceName[] = ['memoryBytes', 'cpuMillis', 'pods'];
  return names.reduce((a, b) => (room[b] / need[b] < room[a] / need[a] ? b : a));
}

/** The node that has most room for `need`, be it enough or not; the first of equals. */
export function roomiest<Node extends { free: Room }>(need: Room, nodes: readonly Node[]): Node | undefined {
  let best: Node | undefined;
  let most = Number.NEGATIVE_INFINITY;
  for (const node of nodes) {
    const times = timesFitting(need, node.free);
    if (times > most) {
      best = node;
      most = times;
    }
  }
  return best;
}
