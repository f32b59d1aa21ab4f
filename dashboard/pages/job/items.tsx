import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Item } from '../../../db/results/item-fields.js';
import { clip, count, plural, valueText } from '../../format.js';
import type { Page } from '../../page.js';
import { Empty, Pager } from '../../parts/blocks.js';
import { Filters } from '../../parts/forms.js';
import { hasEnded } from '../../parts/jobs.js';
import { type Column, Table } from '../../parts/table.js';
import { Crawled } from '../../parts/values.js';
import { jobPath, withQuery } from '../../paths.js';
import type { Paged } from '../../replies.js';
import { Downloads, jobView } from './frame.js';
import { PAGE_ROWS, RowPager, Searching } from './paging.js';

const MAX_COLUMNS = 30;
const NARROW_CHARACTERS = 20;
const FOLDED_CHARACTERS = 160;
const MAX_CHARACTERS = 4000;

function Value({ value }: { value: unknown }): JSX.Element {
  const text = valueText(value);
  if (text.length <= FOLDED_CHARACTERS) {
    const shown =
      typeof value === 'string' ? (
        <Crawled text={text} />
      ) : (
        <span class={value === null ? 'json muted' : 'json'}>{text}</span>
      );
    return text.length > NARROW_CHARACTERS ? <div class="wide">{shown}</div> : shown;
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

export const itemsPage: Page = jobView('Items', async ({ read, query, isRefresh, scan }, job) => {
  const path = jobPath(job.id, 'items');
  const [cursor, contains] = [query('cursor'), query('contains')];
  // A search may read every item of the job, which is too much to repeat each second.
  if (isRefresh && contains) return <div id="items" data-unchanged />;
  const { items, nextCursor } = await read<Paged<'items', Item>>(`${path}/page`, {
    cursor,
    contains,
    scan: contains && scan,
    limit: PAGE_ROWS,
  });
  const isPartial = scan !== undefined && items.length < PAGE_ROWS && nextCursor !== null;
  const matchLinks = {
    First: cursor !== undefined && withQuery(path, { contains }),
    Next: nextCursor !== null && withQuery(path, { contains, cursor: nextCursor }),
  };
  const noMore = contains ? (isPartial ? 'No match yet' : 'No item holds this text') : 'This is past the last item';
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
    <div class="card" id="items" data-costly>
      {job.itemCount > 0 && (
        <header>
          <h2>{plural(job.itemCount, 'item')}</h2>
          <Filters>
            <input
              type="search"
              name="contains"
              aria-label="Search items"
              placeholder="Search items"
              value={contains}
            />
          </Filters>
          <Downloads path={path} query={{ contains }} />
        </header>
      )}
      <Table
        rows={items}
        class="items"
        columns={columnsOf(items)}
        empty={job.itemCount > 0 ? <Empty title={noMore} /> : none}
      />
      {contains ? (
        <Pager links={matchLinks}>{isPartial && <Searching />}</Pager>
      ) : (
        <RowPager
          path={path}
          after={after}
          shown={items.length}
          total={Math.max(job.itemCount, items.length)}
          nextCursor={nextCursor}
        />
      )}
    </div>
  );
});
