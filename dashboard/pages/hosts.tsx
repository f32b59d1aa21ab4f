import type { Page } from '../page.js';
import { Card, Empty } from '../parts/blocks.js';
import { Action, ApiForm, Field } from '../parts/forms.js';
import { Table } from '../parts/table.js';
import type { Budget } from '../replies.js';

export const hostsPage: Page = async ({ read }) => {
  const { hosts } = await read<{ hosts: Budget[] }>('/hosts');
  const body = (
    <>
      <h1>Hosts</h1>
      <div class="with-aside">
        <Card title="Budgets" aside="All jobs of all projects share each one">
          <Table
            rows={hosts}
            empty={<Empty title="No host has a budget">Each job then keeps to its own settings.</Empty>}
            columns={[
              { title: 'Host', look: 'grow', cell: ({ host }) => <span class="mono">{host}</span> },
              { title: 'Requests a second', look: 'number', cell: ({ requestsPerSecond }) => requestsPerSecond ?? '–' },
              { title: 'At once', look: 'number', cell: ({ concurrency }) => concurrency ?? '–' },
              {
                title: 'Actions',
                look: 'controls',
                cell: ({ host }) => (
                  <Action
                    method="DELETE"
                    path={`/hosts/${encodeURIComponent(host)}`}
                    confirm={`Delete the budget of ${host}?`}
                  >
                    Delete
                  </Action>
                ),
              },
            ]}
          />
        </Card>
        <Card title="Set a budget">
          <ApiForm method="PUT" path="/hosts/{host}" submit="Set budget" done="Saved">
            <Field label="Host" hint="Such as example.com, or *.example.com for all of that domain together">
              <input name="host" required spellcheck={false} />
            </Field>
            <Field label="Requests a second">
              <input name="requestsPerSecond" type="number" min={0} step="any" placeholder="No limit" />
            </Field>
            <Field label="Requests at once">
              <input name="concurrency" type="number" min={1} placeholder="No limit" />
            </Field>
          </ApiForm>
        </Card>
      </div>
    </>
  );
  return { title: 'Hosts', body };
};
