import { spiderNameFault } from '../../../protocol/bundle.js';
import { createSpider, Spider, type SpiderClass } from '../../../spider/spider.js';

export interface FoundSpider {
  name: string;
  spiderClass: SpiderClass;
  /** As messages show it. */
  file: string;
  export: string;
}

/** A field of the class itself, or an assignment in its constructor, as esbuild prints them. */
const LITERAL_NAME = /^(?: {2}| {4}this\.)name = ("(?:[^"\\]|\\["\\]|\\u\w{4})*");$/m;

function isSpiderClass(value: unknown): value is SpiderClass {
  return typeof value === 'function' && value.prototype instanceof Spider;
}

/** Builds as much of a spider as can be built with no arguments: the fields before the one that throws. */
function construct(Class: SpiderClass): { spider?: Spider; error?: unknown } {
  const Parent = Object.getPrototypeOf(Class);
  let spider: Spider | undefined;
  function keep(target: SpiderClass, args: unknown[], newTarget: SpiderClass): Spider {
    spider = Reflect.construct(target, args, newTarget);
    return spider!;
  }
  Object.setPrototypeOf(Class, new Proxy(Parent, { construct: keep }));
  try {
    return { spider: createSpider(Class) };
  } catch (error) {
    return { spider, error };
  } finally {
    Object.setPrototypeOf(Class, Parent);
  }
}

/** Undefined for a base class, which has no name. A spider may need an argument, so failing to build it is no fault. */
function nameOf(Class: SpiderClass): { name?: unknown; error?: unknown } {
  const { spider, error } = construct(Class);
  const literal = error === undefined ? undefined : LITERAL_NAME.exec(String(Class))?.[1];
  return { name: literal ? JSON.parse(literal) : spider?.name, error };
}

/** The named spider classes that the files export. Two of one name are refused. */
export function findSpiders(files: { file: string; exports: Record<string, unknown> }[]): FoundSpider[] {
  const classes = files.flatMap(({ file, exports }) =>
    Object.entries(exports).flatMap(([key, value]) => (isSpiderClass(value) ? [{ file, key, Class: value }] : [])),
  );
  const found = new Map<string, FoundSpider>();
  for (const { file, key, Class } of classes) {
    const { name, error } = nameOf(Class);
    if (name === undefined) {
      if (error === undefined || !/^(?: {2}| {4}this\.)name = /m.test(String(Class))) continue;
      throw new Error(
        `The name of ${key} in ${file} cannot be read without arguments (${error}). Make it the first field.`,
      );
    }
    const fault = spiderNameFault(name);
    if (fault) throw new Error(`${file}: ${fault}.`);
    const spider = { name: name as string, spiderClass: Class, file, export: key };
    const other = found.get(spider.name);
    if (!other) found.set(spider.name, spider);
    else if (other.spiderClass !== Class) {
      throw new Error(
        `Two spiders are named "${name}": ${other.export} in ${other.file}, and ${key} in ${file}. Rename one.`,
      );
    }
  }
  return [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function noSpiderError(where: string): Error {
  return new Error(`${where} exports no spider. Write one as: export class Books extends Spider { name = 'books'; }`);
}
