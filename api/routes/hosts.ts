import { z } from '@hono/zod-openapi';
import { deleteBudget, listBudgets, setBudget } from '../../db/hosts/budgets.js';
import { Refusal } from '../../db/refusal.js';
import type { Router } from '../router.js';

const common = { tag: 'Hosts', access: 'operator' } as const;
const path = '/api/hosts/{host}';

export const BudgetView = z
  .object({
    host: z.string().describe('A host on all its ports, or `*.domain` for a domain and all below it together'),
    requestsPerSecond: z.number().nullable(),
    concurrency: z.int().nullable(),
    updatedAt: z.date(),
  })
  .openapi('HostBudget');

const Figures = z
  .strictObject({
    requestsPerSecond: z.number().min(0.0001).max(2000).nullable().optional(),
    concurrency: z.int().min(1).max(10_000).nullable().optional().describe('The most requests in flight'),
  })
  .refine((given) => given.requestsPerSecond || given.concurrency, 'needs requestsPerSecond, concurrency or both');

/** The name as a request's URL has it. */
function patternOf(given: string): string {
  const [, star = '', name = ''] = /^(\*\.)?(.*?)\.?$/s.exec(given.trim())!;
  const literal = /^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(name) ? `[${name}]` : name;
  const host = /^(?:\[.*\]|[^\s*/:@?#\\]+)$/.test(literal) ? URL.parse(`http://${literal}/`)?.hostname : undefined;
  const isAddress = /^\[|^[\d.]+$/.test(host ?? '');
  if (host && host.length <= 253 && !host.split('.').includes('') && !(star && isAddress)) return star + host;
  throw new Refusal(
    'invalid',
    `"${given}" is no host. Give a name such as example.com or *.example.com, with no scheme, port or path.`,
  );
}

const missing = (host: string): Refusal =>
  new Refusal('missing', `There is no budget for ${host}. GET /api/hosts lists them.`);

export function hostRoutes(router: Router): void {
  const { db } = router.services;

  router.add(
    {
      ...common,
      method: 'get',
      path: '/api/hosts',
      summary: 'List the budgets of hosts',
      reply: z.object({ hosts: z.array(BudgetView) }),
    },
    async () => ({ hosts: z.array(BudgetView).parse(await listBudgets(db)) }),
  );

  router.add(
    { ...common, method: 'get', path, summary: "Show a host's budget", reply: BudgetView },
    async ({ param }) => {
      const host = patternOf(param('host'));
      const [budget] = await listBudgets(db, host);
      if (!budget) throw missing(host);
      return BudgetView.parse(budget);
    },
  );

  router.add(
    {
      ...common,
      method: 'put',
      path,
      summary: "Set a host's budget, which all jobs share",
      body: Figures,
      reply: BudgetView,
    },
    async ({ param, body: { requestsPerSecond = null, concurrency = null }, note }) => {
      const budget = await setBudget(db, { host: patternOf(param('host')), requestsPerSecond, concurrency });
      await note('host.set', budget.host);
      return BudgetView.parse(budget);
    },
  );

  router.add({ ...common, method: 'delete', path, summary: "Delete a host's budget" }, async ({ param, note }) => {
    const host = patternOf(param('host'));
    if (!(await deleteBudget(db, host))) throw missing(host);
    await note('host.delete', host);
  });
}
