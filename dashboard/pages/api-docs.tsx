/** The OpenAPI document, for reading. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Screen, Visit } from '../page.js';
import { Card, Empty, Heading, type Tone } from '../parts/blocks.js';
import { Filters } from '../parts/forms.js';
import { Icon } from '../parts/icons.js';
import { Table } from '../parts/table.js';
import { curlOf, type Member, type OpenApi, type Route, routesOf, type Shape } from './openapi.js';

const TONES: Record<string, Tone> = { GET: 'busy', POST: 'good', PUT: 'warn', PATCH: 'warn', DELETE: 'bad' };

/** Descriptions mark code with backticks. */
function Prose({ text = '' }: { text: string | undefined }): JSX.Element {
  return <>{text.split('`').map((piece, index) => (index % 2 ? <code>{piece}</code> : piece))}</>;
}

function Members({ members }: { members: Member[] }): JSX.Element {
  return (
    <Table
      rows={members}
      class="members"
      columns={[
        {
          title: 'Name',
          cell: ({ name, isRequired }) => (
            <>
              <span class="mono">{name}</span> {isRequired && <small class="required">required</small>}
            </>
          ),
        },
        {
          title: 'Type',
          look: 'muted',
          cell: ({ type, model }) => (model ? <a href={`#model-${model}`}>{type}</a> : type),
        },
        { title: 'Meaning', cell: ({ description }) => <Prose text={description} /> },
      ]}
    />
  );
}

function Payload({ title, shape }: { title: string; shape: Shape }): JSX.Element {
  return (
    <>
      <h3>
        {title}{' '}
        <span class="muted">
          {shape.mediaTypes.join(', ')} {shape.model && <a href={`#model-${shape.model}`}>{shape.model}</a>}
        </span>
      </h3>
      <Members members={shape.members} />
    </>
  );
}

function Operation({ route, origin }: { route: Route; origin: string }): JSX.Element {
  const { id, method, path, summary, description, parameters, body, status, reply } = route;
  return (
    <details class="route" id={id}>
      <summary>
        <span class={`badge ${TONES[method]}`}>{method}</span>
        <span class="mono">{path}</span>
        <span class="muted">{summary}</span>
      </summary>
      <div>
        {description && (
          <p>
            <Prose text={description} />
          </p>
        )}
        <pre>{curlOf(route, origin)}</pre>
        {parameters.length > 0 && <Payload title="Parameters" shape={{ mediaTypes: [], members: parameters }} />}
        {body && <Payload title="Body" shape={body} />}
        <Payload title={`Reply ${status}`} shape={reply} />
      </div>
    </details>
  );
}

export async function apiDocsPage({ read, query, url }: Visit): Promise<Screen> {
  const { routes, models } = routesOf(await read<OpenApi>('/openapi.json'));
  const words = (query('q') ?? '').toLowerCase().split(/\s+/);
  const found = routes.filter(({ method, path, summary }) =>
    words.every((word) => `${method} ${path} ${summary}`.toLowerCase().includes(word)),
  );
  const lead = (
    <>
      Send <code>Authorization: Bearer TOKEN</code>. A refusal is a <a href="#model-Problem">problem document</a>, and
      lists page by <code>cursor</code>.
    </>
  );
  const body = (
    <>
      <Heading title="API" lead={lead}>
        <Filters>
          <input type="search" name="q" aria-label="Find a route" placeholder="Find a route" value={query('q')} />
        </Filters>
        <a class="button" href="/api/openapi.json">
          <Icon name="code" /> openapi.json
        </a>
      </Heading>
      {found.length === 0 && <Empty title="No route matches">Try one word of its path, such as jobs.</Empty>}
      {[...new Set(found.map(({ tag }) => tag))].map((tag) => (
        <Card title={tag}>
          {found
            .filter((route) => route.tag === tag)
            .map((route) => (
              <Operation route={route} origin={url.origin} />
            ))}
        </Card>
      ))}
      <Card title="Models">
        {models.map(({ name, members }) => (
          <details class="route" id={`details-${name}`}>
            <summary class="mono">{name}</summary>
            <div id={`model-${name}`}>
              <Members members={members} />
            </div>
          </details>
        ))}
      </Card>
    </>
  );
  return { title: 'API', body };
}
