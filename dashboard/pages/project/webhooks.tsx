import { JOB_EVENTS } from '../../../protocol/notifications.js';
import { firstLine } from '../../format.js';
import type { Page } from '../../page.js';
import { Badge, Card, Empty, type Tone } from '../../parts/blocks.js';
import { Action, ApiForm, Check, Field } from '../../parts/forms.js';
import { Table } from '../../parts/table.js';
import { Ago } from '../../parts/values.js';
import { jobPath, projectPath, withQuery } from '../../paths.js';
import type { Delivery, Webhook } from '../../replies.js';
import { projectView } from './frame.js';

const TONES: Record<Delivery['status'], Tone> = { new: 'idle', sending: 'warn', delivered: 'good', failed: 'bad' };

export const webhooksPage: Page = projectView(
  'Webhooks',
  async ({ read, query }, project) => {
    const path = projectPath(project.name, 'webhooks');
    const { webhooks } = await read<{ webhooks: Webhook[] }>(path);
    const chosen = webhooks.find(({ id }) => id === query('deliveries'));
    const sent = chosen && (await read<{ deliveries: Delivery[] }>(`${path}/${chosen.id}/deliveries`));
    return (
      <>
        <Card title="Webhooks">
          <Table
            rows={webhooks}
            idOf={({ id }) => id}
            columns={[
              {
                title: 'Target',
                look: 'grow',
                cell: ({ target, events }) => (
                  <>
                    <b>{target}</b>
                    <div class="reason">{events.join(', ')}</div>
                  </>
                ),
              },
              { title: 'Created', look: 'number extra muted', cell: ({ createdAt }) => <Ago at={createdAt} /> },
              {
                title: 'Actions',
                look: 'controls',
                cell: ({ id, target }) => (
                  <>
                    <a class="button quiet" href={withQuery(path, { deliveries: id })}>
                      Deliveries
                    </a>
                    <Action
                      method="DELETE"
                      path={`${path}/${id}`}
                      confirm={`Stop telling ${target}?`}
                      look="quiet danger"
                    >
                      Delete
                    </Action>
                  </>
                ),
              },
            ]}
            empty={
              <Empty title="No webhooks">
                Add a URL or a mail address, to be told when a job ends or its data looks wrong.
              </Empty>
            }
          />
        </Card>
        {sent && (
          <Card title="Deliveries" aside={chosen.target}>
            <Table
              rows={sent.deliveries}
              columns={[
                { title: 'Status', cell: ({ status }) => <Badge tone={TONES[status]}>{status}</Badge> },
                {
                  title: 'Event',
                  look: 'grow',
                  cell: ({ event, jobId, error }) => (
                    <>
                      <a href={jobPath(jobId)}>{event}</a>
                      {error && <div class="reason">{firstLine(error)}</div>}
                    </>
                  ),
                },
                { title: 'Tries', look: 'number', cell: ({ tries }) => tries },
                { title: 'Created', look: 'number extra muted', cell: ({ createdAt }) => <Ago at={createdAt} /> },
              ]}
              empty={<Empty title="Nothing has been sent">The first follows when a job of this project ends.</Empty>}
            />
          </Card>
        )}
        <Card title="New webhook">
          <ApiForm path={path} reveal="secret" submit="Create webhook">
            <div class="row">
              <Field label="URL" hint="It gets a signed POST">
                <input name="url" type="url" placeholder="https://hooks.example/dragline" />
              </Field>
              <Field label="Or a mail address">
                <input name="email" type="email" />
              </Field>
            </div>
            <div class="checks">
              {JOB_EVENTS.map((event) => (
                <Check name="events" value={event} checked>
                  {event}
                </Check>
              ))}
            </div>
          </ApiForm>
        </Card>
      </>
    );
  },
  10,
);
