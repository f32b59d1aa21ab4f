/** Scrapyd keeps a job's log and items as files, which its tools fetch by their paths. */
import { findJobsByAlias, type JobRecord } from '../../db/jobs/jobs.js';
import { viewResults } from '../../db/results/results.js';
import type { LogLine } from '../../protocol/commit.js';
import { authenticate } from '../authentication.js';
import { problemOf } from '../problems.js';
import type { Router } from '../router.js';
import { streamOf } from '../routes/results.js';
import { CHALLENGE } from './endpoint.js';
import { notFound, projectNamed } from './lookups.js';

/** In Scrapy's default format, which log parsers expect. */
function logLine(json: string): string {
  const { time, logger, level, message } = JSON.parse(json) as LogLine;
  return `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} [${logger}] ${level}: ${message}`;
}

const FILES = {
  logs: { suffix: '.log', type: 'text/plain; charset=utf-8', line: logLine },
  items: { suffix: '.jl', type: 'application/jsonl; charset=utf-8', line: (json: string) => json },
} as const;

export function fileUrl(kind: keyof typeof FILES, { project, job }: JobRecord): string {
  const names = [project, job.spider, (job.alias ?? job.id) + FILES[kind].suffix];
  return `/${kind}/${names.map(encodeURIComponent).join('/')}`;
}

export function fileRoutes({ app, services }: Router): void {
  const { db } = services;
  for (const kind of ['logs', 'items'] as const) {
    const { suffix, type, line } = FILES[kind];

    async function* chunks(job: number): AsyncGenerator<Uint8Array> {
      for await (const batch of (await viewResults(db, job, kind)).batches({}))
        yield Buffer.from(batch.map(({ data }) => `${line(data)}\n`).join(''));
    }

    app.get(`/${kind}/:project/:spider/:file`, async (c) => {
      try {
        const { project, spider, file } = c.req.param();
        const { id } = await projectNamed(db, await authenticate(services, c), project, 'viewer');
        const named = file.endsWith(suffix) ? await findJobsByAlias(db, [id], file.slice(0, -suffix.length)) : [];
        const { job } = named.find((record) => record.job.spider === spider) ?? notFound('file', file);
        return c.body(streamOf(chunks(job.seq)), 200, { 'content-type': type });
      } catch (error) {
        const { status, detail } = problemOf(error, services.log);
        return new Response(`${detail}\n`, { status, headers: status === 401 ? CHALLENGE : {} });
      }
    });
  }
}
