import type { Child } from 'hono/jsx';
import { atLeast, type Role } from '../protocol/access.js';
import type { Me, Paged, Project } from './replies.js';
import type { Read } from './rest.js';

/** What a page is given. */
export interface Visit {
  read: Read;
  me: Me;
  url: URL;
  param(name: string): string;
  /** Undefined when it is missing or empty. */
  query(name: string): string | undefined;
  /** The browser already shows this page's `data-costly` part, which may be sent empty as `data-unchanged`. */
  isRefresh: boolean;
  /**
   * How many rows a search may read, so that the page answers at once. One that is cut short is marked `data-partial`,
   * and the browser then asks again with no bound.
   */
  scan: number | undefined;
}

/** What it gives back. */
export interface Screen {
  title: string;
  body: Child;
  /** Seconds between refreshes; without it the page stands still. */
  refresh?: number;
}

export type Page = (visit: Visit) => Promise<Screen>;

export async function readProjects({ read }: Visit): Promise<Project[]> {
  const all: Project[] = [];
  let cursor: string | null = '';
  while (cursor !== null) {
    const page: Paged<'projects', Project> = await read('/projects', { limit: 1000, cursor });
    all.push(...page.projects);
    cursor = page.nextCursor;
  }
  return all;
}

/** Only decides which controls to show. The API decides what is allowed. */
export function may(project: Project | undefined, role: Role): boolean {
  return project !== undefined && atLeast(project.role, role);
}
