import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Item } from '../../../db/results/item-fields.js';
import { clip, count, plural, valueText } from '../../format.js';
import type { Page } from '../../page.js';
import { Empty } from '../../parts/blocks.js';
import { hasEnded } from '../../parts/jobs.js';
import { type Column, Table } from '../../parts/table.js';
import { Crawled } from '../../parts/values.js';
import { jobPath } from '../../paths.js';
import type { Paged } from '../../replies.js';
import { Downloads, jobView } from './frame.js';
import { PAGE_ROWS, RowPager } from './paging.js';

const MAX_COLUMNS = 30;
const FOLDED_CHARACTERS = 160;
const MAX_CHARACTERS = 4000;

function Value({ value }: { value: unknown }): JSX.Element {
  const text = valueText(value);
  if (text.length <= FOLDED_CHARACTERS) {
    return typeof value === 'string' ? (
      <Crawled text={text} />
    ) : (
      <span class={value === null ? 'json muted' : 'json'}>{text}</span>
    );
  }
  const whole = typeof value === 'string' ? text : JSON.stringify(value, null, 1);
  return (
    <details class="long">
      <summary>{clip(text, FOLDED_CHARACTERS)}</summary>
      {clip(whole, MAX_CHARACTERS)}
      {whole.length > MAX_CHARACTERS && <p class="muted">The download has all {count(text.length)} characters.</p>}
    </details>
  );
}

/** One for each field of these items. Items that use data as keys would need thousands, so the rest share the last. */
function columnsOf(items: Item[]): Column<Item>[] {
  const fields = [...new Set(items.flatMap(Object.keys))];
  const own = fields.slice(0, MAX_COLUMNS);
  const columns = own.map((field) => ({
    title: clip(field, 60),
    cell: (item: Item) => Object.hasOwn(item, field) && <Value value={item[field]} />,
  }));
  if (fields.length === own.length) return columns;
  const rest = (item: Item): Item => Object.fromEntries(Object.entries(item).filter(([field]) => !own.includes(field)));
  return [...columns, { title: 'Other fields', cell: (item) => <Value value={rest(item)} /> }];
}

export const itemsPage: Page = jobView('Items', async ({ read, query }, job) => {
  const path = jobPath(job.id, 'items');
  const cursor = query('cursor');
  const { items, nextCursor } = await read<Paged<'items', Item>>(`${path}/page`, { cursor, limit: PAGE_ROWS });
  const after = Number(cursor ?? 0);
  const none = hasEnded(job) ? (
    <Empty title="No items">
      The <a href={jobPath(job.id, 'requests')}>requests</a> and the <a href={jobPath(job.id, 'log')}>log</a> show what
      the spider met.
    </Empty>
  ) : (
    <Empty title="No items yet">They appear here as the spider yields them.</Empty>
  );
  return (
    <div class="card">
      {job.itemCount > 0 && (
        <header>
          <h2>{plural(job.itemCount, 'item')}</h2>
          <Downloads path={path} />
        </header>
      )}
      <Table
        rows={items}
        class="items"
        columns={columnsOf(items)}
        empty={job.itemCount > 0 ? <Empty title="This is past the last item" /> : none}
      />
      <RowPager
        path={path}
        after={after}
        shown={items.length}
        total={Math.max(job.itemCount, items.length)}
        nextCursor={nextCursor}
      />
    </div>
  );
});
