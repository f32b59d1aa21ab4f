import type { Child } from 'hono/jsx';
import type { Role } from '../../../protocol/access.js';
import { may, type Page, type Visit } from '../../page.js';
import { Badge, Heading, Tabs } from '../../parts/blocks.js';
import { NewJobLink } from '../../parts/jobs.js';
import { projectPath, withQuery } from '../../paths.js';
import type { Project } from '../../replies.js';

/** With the role that it takes to see each. */
const TABS = {
  Spiders: 'viewer',
  Versions: 'viewer',
  Schedules: 'viewer',
  Variables: 'viewer',
  Members: 'viewer',
  Tokens: 'viewer',
  Webhooks: 'admin',
  Usage: 'viewer',
  Activity: 'viewer',
  Settings: 'admin',
} satisfies Record<string, Role>;

type View = (visit: Visit, project: Project) => Promise<Child>;

/** A page under a project's heading and tabs. */
export function projectView(tab: keyof typeof TABS, view: View, refresh?: number): Page {
  return async (visit) => {
    const project = await visit.read<Project>(projectPath(visit.param('project')));
    const { name } = project;
    const tabs = Object.entries(TABS)
      .filter(([, role]) => may(project, role))
      .map(([label], index) => ({
        label,
        href: index === 0 ? projectPath(name) : projectPath(name, label.toLowerCase()),
      }));
    const body = (
      <>
        <Heading title={name} trail={[['Projects', '/projects']]} badge={<Badge>{project.role}</Badge>}>
          <a class="button" href={withQuery('/jobs', { project: name })}>
            Jobs
          </a>
          {may(project, 'developer') && <NewJobLink project={name} />}
        </Heading>
        <Tabs tabs={tabs} current={tab} />
        {await view(visit, project)}
      </>
    );
    return { title: `${tab} · ${name}`, body, refresh };
  };
}
