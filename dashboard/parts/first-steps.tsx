import type { JSX } from 'hono/jsx/jsx-runtime';
import { Empty } from './blocks.js';

/** What to do when there is no spider to run. */
export function FirstSteps({ project = 'shop' }: { project?: string }): JSX.Element {
  const commands = [
    `dragline startproject ${project}`,
    `cd ${project}`,
    'dragline genspider products shop.example',
    'dragline deploy',
  ];
  return (
    <Empty title="No spider is deployed yet">
      <p>
        Write one and deploy it. From another machine, run <code>dragline login</code> first.
      </p>
      <pre>{commands.join('\n')}</pre>
      <p>
        Or <a href="/jobs/new-site">crawl a site</a> into Markdown, with no spider to write.
      </p>
    </Empty>
  );
}
