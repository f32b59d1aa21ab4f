import { callMethod, type Failure } from '../callbacks.js';
import { setDefaults } from '../defaults.js';
import { markupTypeOf } from '../http/page.js';
import { checkRender, type Render } from '../http/rendering.js';
import { Request } from '../http/request.js';
import type { Response } from '../http/response.js';
import { ParsedHref } from '../http/url.js';
import type { Link } from '../links/link.js';
import {
  EXTRACT_PAGES,
  LINK_EXTRACTOR_OPTIONS,
  LinkExtractor,
  type LinkExtractorOptions,
} from '../links/link-extractor.js';
import { refuseUnknownOptions } from '../options.js';
import { type CallbackResult, chainOutputs, type Outputs, toOutputs } from '../output.js';
import { DEFAULT_CALLBACK, Spider, type SpiderArgs } from '../spider.js';

/** Which links to take, by a link extractor's options, and what to do with their pages. */
export interface Rule extends LinkExtractorOptions {
  /** In place of a link extractor's options. */
  linkExtractor?: Pick<LinkExtractor, 'extractLinks'>;
  callback?: string | ((response: Response, cbKwargs: never) => CallbackResult);
  errback?: string | ((failure: Failure) => CallbackResult);
  cbKwargs?: object;
  /** The `render` of the rule's requests. */
  render?: Render;
  /** Whether the rules apply to these pages in turn. Defaults to true only when there is no callback. */
  follow?: boolean;
  /** Filters or changes the links that the rule found on one page. */
  processLinks?: string | ((links: Link[]) => Iterable<Link>);
  /** Returns the request, another, or nothing to drop it. */
  processRequest?: string | ((request: Request, response: Response) => Request | null | undefined);
}

const METHOD_OPTIONS = ['callback', 'errback', 'processLinks', 'processRequest'] as const;
const RULE_OPTIONS = ['linkExtractor', 'cbKwargs', 'follow', 'render', ...METHOD_OPTIONS];

function extractorOf(spider: Spider, rule: Rule, index: number): Pick<LinkExtractor, 'extractLinks'> {
  const owner = `Rule ${index} of ${spider.constructor.name}`;
  refuseUnknownOptions(rule, rule.linkExtractor ? RULE_OPTIONS : [...RULE_OPTIONS, ...LINK_EXTRACTOR_OPTIONS], owner);
  checkRender(rule.render, owner);
  for (const option of METHOD_OPTIONS) {
    const method = rule[option];
    if (typeof method !== 'string' || typeof Reflect.get(spider, method) === 'function') continue;
    throw new TypeError(`${owner} has the ${option} "${method}", which is not a method of the spider.`);
  }
  const options = Object.entries(rule).filter(([name]) => !RULE_OPTIONS.includes(name));
  return rule.linkExtractor ?? new LinkExtractor(Object.fromEntries(options));
}

/** Declared apart from the class, where TypeScript lets a subclass give it as a field or as a getter. */
export interface CrawlSpider {
  /** In order: the first rule that finds a link claims it. */
  rules: readonly Rule[];
}

/** A spider that follows links by rules. A request is stored with the index of its rule, and so survives a resume. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor sets the member.
export abstract class CrawlSpider extends Spider {
  #extractors: Pick<LinkExtractor, 'extractLinks'>[] | undefined;

  constructor(args?: SpiderArgs) {
    super(args);
    setDefaults<CrawlSpider>(this, { rules: [] });
  }

  /** The callback of the start URLs, and of any request that names none. The rules apply to these pages as well. */
  parseStartUrl(_response: Response, _cbKwargs?: object): CallbackResult {
    return undefined;
  }

  /** Sees the outputs of each callback, and returns those to keep. */
  processResults(_response: Response, results: Outputs): CallbackResult {
    return results;
  }

  override [DEFAULT_CALLBACK](response: Response, cbKwargs: object): CallbackResult {
    return this.#read(response, this.parseStartUrl(response, cbKwargs), true);
  }

  /** The callback of every request that a rule makes. */
  parseRuleResponse(response: Response, cbKwargs?: object): CallbackResult {
    const rule = this.#ruleOf(response.request);
    const { callback, follow = callback === undefined } = rule;
    if (callback === undefined) return follow ? this.#requestsFrom(response) : undefined;
    return this.#read(response, callMethod(this, callback, response, { ...rule.cbKwargs, ...cbKwargs }), follow);
  }

  /** The errback of the requests of a rule that has one. */
  handleRuleFailure(failure: Failure): CallbackResult {
    const { errback } = this.#ruleOf(failure.request);
    if (errback === undefined) throw failure.error;
    return callMethod(this, errback, failure);
  }

  #ruleOf(request: Request): Rule {
    const rule = this.rules[request.meta.rule ?? -1];
    if (rule) return rule;
    throw new Error(
      `${request} has meta.rule ${request.meta.rule}, and ${this.constructor.name} has no such rule. ` +
        'Keep meta.rule in processRequest, and the order of the rules across a resume.',
    );
  }

  #read(response: Response, result: CallbackResult, follow: boolean): CallbackResult {
    const results = this.processResults(response, toOutputs(result));
    return follow ? chainOutputs(results, () => this.#requestsFrom(response)) : results;
  }

  #requestsFrom(response: Response): Request[] {
    // A getter would build them anew at each reading.
    const { rules } = this;
    this.#extractors ??= rules.map((rule, index) => extractorOf(this, rule, index));
    if (markupTypeOf(response) !== 'html') return [];
    const requests: Request[] = [];
    const claimed = new Set<string>();
    for (const [index, rule] of rules.entries()) {
      const extractor = this.#extractors[index]!;
      const { processLinks, processRequest } = rule;
      const isPlain = extractor instanceof LinkExtractor && !processLinks && !processRequest;
      let links = isPlain ? extractor[EXTRACT_PAGES](response) : extractor.extractLinks(response);
      if (claimed.size > 0) links = links.filter((link) => !claimed.has(link.url));
      const trusted = isPlain && extractor.constructor === LinkExtractor;
      for (const link of processLinks ? callMethod<Iterable<Link>>(this, processLinks, links) : links) {
        if (index < rules.length - 1) claimed.add(link.url);
        const request = new Request(trusted ? new ParsedHref(link.url) : link.url, {
          callback: 'parseRuleResponse',
          errback: rule.errback === undefined ? undefined : 'handleRuleFailure',
          meta: { rule: index, linkText: link.text },
          render: rule.render,
        });
        const kept = processRequest
          ? callMethod<Request | undefined>(this, processRequest, request, response)
          : request;
        if (kept) requests.push(kept);
      }
    }
    return requests;
  }
}
