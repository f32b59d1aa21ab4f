import { setTimeout as sleep } from 'node:timers/promises';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { bytes, cores, percent, plural } from '../format.js';
import type { Visit } from '../page.js';
import { Card, Empty, Notice } from '../parts/blocks.js';
import { Meter } from '../parts/charts.js';
import { Table } from '../parts/table.js';
import { Ago } from '../parts/values.js';
import type { Cluster } from '../replies.js';

const NODES_SHOWN = 4;
const PATIENCE_MS = 100;
const ANY_AGE = 1e9;

type Use = Cluster['nodes'][number];
type Resource = 'cpuMillis' | 'memoryBytes';

/**
 * The stored measurement. A fresh one takes a workflow, so it is asked for but left to a later refresh: the more nodes
 * there are to list, the less often. Before the first measurement the read itself would wait for one, so it gets
 * only a little longer than the page's other reads.
 */
export async function readCluster({ read }: Visit, otherReads: Promise<unknown>): Promise<Cluster | undefined> {
  const stored = read<Cluster>('/cluster', { maxAge: ANY_AGE }).catch(() => undefined);
  const cluster = await Promise.race([stored, otherReads.then(() => sleep(PATIENCE_MS, undefined))]);
  const maxAge = Math.min(5 + (cluster?.nodes.length ?? 0), 60);
  if (cluster && Date.now() - Date.parse(cluster.measuredAt) > maxAge * 1000)
    read('/cluster', { maxAge }).catch(() => {});
  return cluster;
}

const shareOf = ({ used, allocatable }: Use, resource: Resource): number => used[resource] / allocatable[resource] || 0;
const fullness = (use: Use): number => Math.max(shareOf(use, 'cpuMillis'), shareOf(use, 'memoryBytes'));

function Gauge({ use, resource, threshold }: { use: Use; resource: Resource; threshold: number }): JSX.Element {
  const share = shareOf(use, resource);
  const [used, all] = [use.used[resource], use.allocatable[resource]];
  const tone = share > threshold ? 'bad' : share > threshold * 0.85 ? 'warn' : 'busy';
  return (
    <div class="gauge">
      <span>
        {resource === 'cpuMillis' ? `${cores(used)} of ${cores(all)} cores` : `${bytes(used)} of ${bytes(all)}`}
      </span>
      <span class="muted extra">{Math.round(share * 100)}%</span>
      <Meter share={share} part={use.usedByJobs[resource] / all} mark={threshold} tone={tone} />
    </div>
  );
}

export function Headroom({ cluster, showsAll }: { cluster: Cluster | undefined; showsAll: boolean }): JSX.Element {
  if (!cluster) {
    return (
      <Card title="Headroom">
        <Empty title="Measuring the cluster">
          If this stays, check that Temporal and a <code>dragline worker</code> are running.
        </Empty>
      </Card>
    );
  }
  const { nodes, excludedNodes, threshold, problem, free, measuredAt } = cluster;
  const isCut = !showsAll && Math.max(nodes.length, excludedNodes.length) > NODES_SHOWN;
  const shown = isCut ? nodes.toSorted((a, b) => fullness(b) - fullness(a)).slice(0, NODES_SHOWN) : nodes;
  const total = nodes.length > 1 ? [{ ...cluster, name: `All ${plural(nodes.length, 'node')}` }] : [];
  const gauge = (resource: Resource) => (use: Use) => <Gauge use={use} resource={resource} threshold={threshold} />;
  const aside = (
    <>
      Measured <Ago at={measuredAt} />
    </>
  );
  return (
    <Card title="Headroom" aside={aside}>
      {problem && <Notice tone="bad">{problem.message}</Notice>}
      <Table<Use>
        rows={[...total, ...shown]}
        class="nodes"
        columns={[
          { title: 'Node', cell: ({ name }) => <b>{name}</b> },
          { title: 'CPU requested', cell: gauge('cpuMillis') },
          { title: 'Memory requested', cell: gauge('memoryBytes') },
        ]}
      />
      <footer>
        <p>
          {cores(Math.max(free.cpuMillis, 0))} cores and {bytes(Math.max(free.memoryBytes, 0))} are free below the
          threshold of {percent(threshold)}, which the line marks.{' '}
          {cluster.used.memoryBytes > cluster.usedByJobs.memoryBytes && 'The paler part is other pods. '}
          {isCut && <a href="/?nodes=all">These are the fullest nodes; show all.</a>}
        </p>
        {excludedNodes.slice(0, isCut ? NODES_SHOWN : undefined).map(({ name, reason }) => (
          <p>
            <b>{name}</b> is not used: {reason}
          </p>
        ))}
      </footer>
    </Card>
  );
}
