import type { Command } from 'commander';
import { define, type Loose } from './define.js';
import { table } from './output.js';

export function registerCluster(program: Command): void {
  define(program.command('cluster').description("show the cluster's headroom"), async ({ api }) => {
    const { formatCpu, formatMemory } = await import('../../dispatch/quantity.js');
    const reply = await api.json<Loose>('GET', '/api/cluster');
    const row = (node: string, { free, allocatable }: Loose): object => ({
      node,
      freeCpu: `${formatCpu(Math.max(free.cpuMillis, 0))} of ${formatCpu(allocatable.cpuMillis)}`,
      freeMemory: `${formatMemory(Math.max(free.memoryBytes, 0))} of ${formatMemory(allocatable.memoryBytes)}`,
    });
    const rows = [
      ...reply.nodes.map((node: Loose) => row(node.name, node)),
      row(`all, up to ${reply.threshold}`, reply),
    ];
    const notes = [
      ...reply.excludedNodes.map(({ name, reason }: Loose) => `${name} is ${reason}`),
      reply.problem?.message,
    ];
    return [reply, [table(rows, ['node', 'freeCpu', 'freeMemory']), ...notes].filter(Boolean).join('\n')];
  });
}
