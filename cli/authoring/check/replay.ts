import { runPage } from '../../../crawler/testing/run-page.js';
import { parseJson } from '../../../spider/exact-json.js';
import type { Response } from '../../../spider/http/response.js';
import { omit } from '../../../spider/options.js';
import type { Spider, SpiderClass } from '../../../spider/spider.js';
import { commandLineSettings, type RunFlags } from '../flags.js';
import { bareRequest, type CaseFile, callbackOf, type Json, responseOf, type Yielded } from './cases.js';
import { changedFields } from './difference.js';
import { Secrets } from './secrets.js';

/** A spider with what it runs with. */
export interface Subject {
  spiderClass: SpiderClass;
  projectSettings: Record<string, unknown>;
  flags: RunFlags;
}

/** These write to databases and send messages, which a check must not. */
export const NO_EFFECTS = { ITEM_PIPELINES: [], EXTENSIONS: [] };

/** Sets the clock back, so that a field made from today's date comes out as it did. */
async function startingAt<T>(time: number, work: () => Promise<T>): Promise<T> {
  const Real = Date;
  const offset = time - Real.now();
  const now = (): number => Real.now() + offset;
  globalThis.Date = new Proxy(Real, {
    construct: (target, args, made) => Reflect.construct(target, args.length > 0 ? args : [now()], made),
    get: (target, key) => (key === 'now' ? now : Reflect.get(target, key)),
  });
  try {
    return await work();
  } finally {
    globalThis.Date = Real;
  }
}

/** Runs a case's callback on its stored page, or on another. */
export async function replay(
  subject: Subject,
  file: CaseFile,
  options: { page?: Response; laterMs?: number } = {},
): Promise<Yielded> {
  const { spiderClass, projectSettings, flags } = subject;
  const { args, state, recordedAt } = file.content;
  const settings = { LOG_ENABLED: !!flags.loglevel, ...NO_EFFECTS, ...commandLineSettings(flags) };
  const makePage = (spider: Spider): Response => {
    Object.assign(spider.state, structuredClone(state));
    return options.page ?? responseOf(file);
  };
  const { json, requests, spider } = await startingAt(Date.parse(recordedAt) + (options.laterMs ?? 0), () =>
    runPage({ spider: spiderClass, args: { ...args, ...flags.arg }, projectSettings, settings }, makePage),
  );
  const secrets = new Secrets(flags.arg, flags.set, projectSettings, spider.customSettings);
  const described = requests.map((request) => {
    const { url, method, text, cbKwargs, meta } = bareRequest(request, spider);
    const own = omit((meta ?? {}) as Json, ['depth', 'rule', 'linkText']);
    return {
      url,
      method,
      body: text,
      callback: callbackOf(request, spider),
      cbKwargs,
      meta: Object.keys(own).length > 0 ? own : undefined,
    };
  });
  return {
    items: secrets.maskAll(json.map((item) => parseJson<Json>(item))),
    requests: secrets.maskAll(described, true),
  };
}

/** Notes in the case what it yields. Fields that differ between two runs, such as a time or a random id, are ignored. */
export async function learn(subject: Subject, file: CaseFile): Promise<void> {
  const yielded = await replay(subject, file);
  const again = await replay(subject, file, { laterMs: 7777 });
  file.content.ignore = [...new Set([...file.content.ignore, ...changedFields(yielded, again)])];
  file.content.yielded = yielded;
}
