/** A case is a stored response with what its callback yielded: `checks/SPIDER/CALLBACK-HASH.json`, and the body beside it. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder } from '../../../crawler/make-folder.js';
import { parseJson } from '../../../spider/exact-json.js';
import { markupTypeOf } from '../../../spider/http/page.js';
import type { Request } from '../../../spider/http/request.js';
import { Response } from '../../../spider/http/response.js';
import { requestFromJson, requestToJson } from '../../../spider/http/stored-request.js';
import { omit } from '../../../spider/options.js';
import type { Spider } from '../../../spider/spider.js';
import { CrawlSpider } from '../../../spider/spiders/crawl-spider.js';
import type { Secrets } from './secrets.js';

const FORMAT = 1;
const KEPT_HEADERS =
  /^(?:content-(?:type|language|disposition)|link|location|last-modified|x-[\w-]*(?:total|page|count)[\w-]*)$/i;
/** What the crawler puts in `meta` about one visit, and logins. */
const PASSING_META = ['downloadLatency', 'downloadSlot', 'retryTimes', 'notBefore', 'proxy', 'httpUser', 'httpPass'];

export type Json = Record<string, unknown>;

export interface Yielded {
  items: Json[];
  requests: Json[];
}

export interface Case {
  format: number;
  spider: string;
  args: Record<string, string>;
  /** A replay's clock starts here. */
  recordedAt: string;
  /** Whether it was a job's failed page. A new recording leaves those. */
  fromJob?: string;
  state?: Json;
  request: Json;
  response: {
    url: string;
    status: number;
    headers: Record<string, string | string[]>;
    encoding: string;
    bodyFile: string;
  };
  /** Fields that are not compared, as `items.scrapedAt`. */
  ignore: string[];
  /** Null while the callback fails on the page. */
  yielded: Yielded | null;
}

export interface CaseFile {
  path: string;
  content: Case;
  body: Buffer;
}

const fileName = (name: string): string => name.replace(/^\.|[^\p{L}\p{N}._-]/gu, '_');
const folderOf = (root: string, spider: string): string => join(root, 'checks', fileName(spider));

/** The method that a request is for, which for a `CrawlSpider` is its rule's. */
export function callbackOf({ callback, meta }: Request, spider: Spider): string {
  const rule = spider instanceof CrawlSpider && callback === 'parseRuleResponse' ? spider.rules[meta.rule!] : undefined;
  const method = rule
    ? (rule.callback ?? `rule${meta.rule}`)
    : (callback ?? (spider instanceof CrawlSpider ? 'parseStartUrl' : 'parse'));
  return typeof method === 'string' ? method : method.name;
}

/** A request without its headers, its cookies and what is true of one visit alone. */
export function bareRequest(request: Request, spider: Spider): Json {
  const stored = omit(JSON.parse(requestToJson(request, spider)), ['headers', 'cookies']) as Json;
  return { ...stored, meta: stored.meta && omit(stored.meta as Json, PASSING_META) };
}

export interface Seen {
  response: Response;
  /** From `bareRequest`, before the callback could change it. */
  request: Json;
  callback: string;
  state?: Json;
}

export function newCase(
  root: string,
  about: Pick<Case, 'spider' | 'args' | 'fromJob'>,
  seen: Seen,
  secrets: Secrets,
): CaseFile {
  const { response, callback, state } = seen;
  const request = secrets.maskAll(seen.request, true);
  const hash = createHash('sha256')
    .update(JSON.stringify([request.url, request.text, about.args, about.fromJob]))
    .digest('hex');
  const name = `${fileName(callback)}-${hash.slice(0, 8)}`;
  const headers = Object.fromEntries(
    Object.entries(response.headers.toJSON()).filter(([header]) => KEPT_HEADERS.test(header)),
  );
  const { url, status, encoding } = response;
  const content: Case = {
    format: FORMAT,
    ...about,
    args: secrets.maskAll(about.args, true),
    recordedAt: `${new Date().toISOString().slice(0, 16)}:00Z`,
    state: state && secrets.maskAll(state, true),
    request,
    response: {
      ...secrets.maskAll({ url, status, headers }, true),
      encoding,
      bodyFile: `${name}.${markupTypeOf(response) ?? 'body'}`,
    },
    ignore: [],
    yielded: null,
  };
  return { path: join(folderOf(root, about.spider), `${name}.json`), content, body: secrets.maskBytes(response.body) };
}

export function responseOf({ content, body }: CaseFile): Response {
  const { url, status, headers, encoding } = content.response;
  const request = requestFromJson(JSON.stringify({ ...content.request, dontFilter: true }));
  return new Response(url, { status, headers, body, encoding, request });
}

const bodyPath = ({ path, content }: Omit<CaseFile, 'body'>): string =>
  join(dirname(path), fileName(content.response.bodyFile));

export function writeCase(file: CaseFile): void {
  makeFolder(dirname(file.path));
  writeFileSync(bodyPath(file), file.body);
  writeFileSync(file.path, `${JSON.stringify(file.content, null, 2)}\n`);
}

export function removeCase(file: CaseFile): void {
  for (const path of [file.path, bodyPath(file)]) rmSync(path, { force: true });
}

export function readCase(path: string): CaseFile {
  try {
    const content = parseJson<Case>(readFileSync(path, 'utf8'));
    if (content.format !== FORMAT)
      throw new Error(`it has format ${content.format}, and this Dragline reads ${FORMAT}`);
    return { path, content, body: readFileSync(bodyPath({ path, content })) };
  } catch (error) {
    throw new Error(
      `The case ${path} cannot be read: ${(error as Error).message}. Restore it, or delete it and record again.`,
    );
  }
}

/** The files of one spider's cases, or of all. */
export function casePaths(root: string, spider?: string): string[] {
  const folder = spider === undefined ? join(root, 'checks') : folderOf(root, spider);
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  return names
    .filter((name) => name.endsWith('.json'))
    .sort()
    .map((name) => join(folder, name));
}
