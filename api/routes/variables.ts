import { z } from '@hono/zod-openapi';
import type { Db } from '../../db/database.js';
import type { Project } from '../../db/projects/projects.js';
import { requireSchedule } from '../../db/projects/schedules.js';
import { deleteVariables, listVariables, setVariables, type VariableOwner } from '../../db/projects/variables.js';
import { requireCode } from '../../db/projects/versions.js';
import { Refusal } from '../../db/refusal.js';
import { parseInput } from '../input.js';
import type { Router } from '../router.js';
import { ShownVariable, VariableName, VariableValue } from '../schemas/job-options.js';

const tag = 'Variables';
const path = '/api/projects/{project}/env';

const Scope = z.strictObject({
  spider: z.string().optional().describe("This spider's variables, instead of the project's"),
  schedule: z.string().optional().describe("This schedule's variables, instead of the project's"),
});

async function ownerOf(db: Db, project: Project, { spider, schedule }: z.output<typeof Scope>): Promise<VariableOwner> {
  const projectId = project.id;
  if (spider !== undefined && schedule !== undefined)
    throw new Refusal('invalid', 'Give spider or schedule, not both.');
  if (schedule !== undefined)
    return { projectId, scope: 'schedule', owner: (await requireSchedule(db, project, schedule)).id };
  return { projectId, scope: spider === undefined ? 'project' : 'spider', owner: spider ?? '' };
}

function subject(name: string, { spider, schedule }: z.output<typeof Scope>): string {
  if (spider !== undefined) return `${name} of spider ${spider}`;
  return schedule === undefined ? name : `${name} of schedule ${schedule}`;
}

export function variableRoutes(router: Router): void {
  const { db, keyring } = router.services;

  router.add(
    {
      method: 'get',
      path,
      tag,
      summary: 'List variables',
      access: { project: 'viewer' },
      query: Scope,
      reply: z.object({ variables: z.array(ShownVariable) }),
    },
    async ({ project, query }) => ({ variables: await listVariables(db, await ownerOf(db, project, query)) }),
  );

  router.add(
    {
      method: 'put',
      path: `${path}/{name}`,
      tag,
      summary: 'Set a variable',
      access: { project: 'developer' },
      query: Scope,
      reply: ShownVariable,
      description: 'It holds from the next attempt that starts.',
      body: z.strictObject({
        value: VariableValue,
        secret: z.boolean().optional().describe('By default, a secret variable stays secret'),
      }),
    },
    async ({ project, param, query, body, note }) => {
      const name = parseInput(VariableName, param('name'), 'name');
      const owner = await ownerOf(db, project, query);
      if (owner.scope === 'spider') await requireCode(db, project, owner.owner);
      const [variable] = await setVariables(db, keyring, owner, [{ name, ...body }]);
      await note('variable.set', subject(name, query));
      return variable!;
    },
  );

  router.add(
    {
      method: 'delete',
      path: `${path}/{name}`,
      tag,
      summary: 'Delete a variable',
      access: { project: 'developer' },
      query: Scope,
    },
    async ({ project, param, query, note }) => {
      const what = subject(param('name'), query);
      if (!(await deleteVariables(db, await ownerOf(db, project, query), param('name')))) {
        throw new Refusal('missing', `Project ${project.name} has no variable ${what}.`);
      }
      await note('variable.delete', what);
    },
  );
}
