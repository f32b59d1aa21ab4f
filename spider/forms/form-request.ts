import { Headers } from '../http/headers.js';
import { Request, type RequestOptions } from '../http/request.js';
import { OWN_OPTIONS, REQUEST_OPTIONS } from '../http/request-options.js';
import type { Response } from '../http/response.js';
import { absoluteUrl, isFollowable } from '../http/url.js';
import { omit, refuseUnknownOptions } from '../options.js';
import { PLACE } from '../selectors/selector.js';
import { encodingOfLabel, outputEncoding, properName, statedEncoding, UTF8 } from '../text/codecs.js';
import { type ClickChoice, chooseClick, chooseForm, type FormChoice } from './choose.js';
import { controlsOf, entriesOfControls } from './controls.js';
import {
  asSubmitted,
  type Entry,
  encodeForm,
  entriesOf,
  type FormData,
  pairsOf,
  URL_ENCODED,
  urlEncode,
} from './encode.js';

export interface FormRequestOptions extends RequestOptions {
  /** The fields. With them, the method defaults to POST; with GET, they replace the URL's query. */
  formdata?: FormData;
  /** `multipart/form-data` or `text/plain`, in place of the usual URL encoding. */
  enctype?: string;
}

export interface FromResponseOptions extends FormRequestOptions, FormChoice, ClickChoice {
  /** In place of the form's `action`. */
  url?: string;
}

const CHOICES = ['formname', 'formid', 'formnumber', 'formcss', 'formxpath', 'clickdata', 'dontClick'] as const;

/** The URL and the options of a request that sends the entries. */
function sending(url: string | URL, entries: Entry[], options: FormRequestOptions): [string | URL, RequestOptions] {
  const encoding = statedEncoding(options.encoding ?? UTF8);
  const method = options.method?.toUpperCase() ?? 'POST';
  if (method === 'GET' || method === 'HEAD') {
    const target = new URL(absoluteUrl(url));
    target.search = urlEncode(entries, encoding);
    return [target, { ...options, method }];
  }
  const headers = new Headers(options.headers);
  const stated = headers.get('Content-Type');
  const { body, type } = encodeForm(entries, options.enctype ?? stated?.split(';')[0] ?? URL_ENCODED, encoding);
  if (stated === undefined || options.enctype || type.includes('boundary')) headers.set('Content-Type', type);
  return [url, { ...options, method, headers, body }];
}

/** Puts the given fields in the place of the form's own of the same name, and the new ones at the end. */
function overridden(entries: Entry[], formdata: FormData): Entry[] {
  const given = new Map<string, Entry[]>();
  for (const [name, value] of pairsOf(formdata))
    given.set(name, [...(given.get(name) ?? []), ...entriesOf(name, value)]);
  const merged = entries.flatMap((entry) => given.get(entry.name)?.splice(0) ?? entry);
  return merged.concat(...given.values());
}

/** A request that sends a form. */
export class FormRequest extends Request {
  static override readonly [OWN_OPTIONS]: readonly string[] = ['formdata', 'enctype'];

  constructor(url: string | URL, { formdata, ...options }: FormRequestOptions = {}) {
    const entries = formdata && pairsOf(formdata).flatMap(([name, value]) => entriesOf(name, value));
    const [target, settled] = entries ? sending(url, entries, options) : [url, options];
    super(target, settled);
  }

  /** Submits a form of the page as a browser would, with `formdata` typed into it. */
  static fromResponse(response: Response, options: FromResponseOptions = {}): FormRequest {
    refuseUnknownOptions(options, [...REQUEST_OPTIONS, 'url', 'formdata', 'enctype', ...CHOICES], 'fromResponse');
    const { tree } = response.selector[PLACE];
    const form = chooseForm(response, options);
    const controls = controlsOf(tree, form);
    const click = chooseClick(response, controls, options);
    // The button's `formaction` and the like override the form's own.
    const setting = (name: string): string | undefined =>
      (click && tree.attribute(click.button, `form${name}`)) ?? tree.attribute(form, name);

    const action = options.url ?? setting('action');
    const url = action?.trim() ? response.urljoin(action) : response.url;
    if (options.url === undefined && !isFollowable(url, response.url)) {
      throw new Error(`The form on ${response.url} is sent to ${url}, which is no page. Give its address as url.`);
    }
    const accepted = (tree.attribute(form, 'accept-charset') ?? '')
      .split(/[\s,]+/)
      .filter(Boolean)
      .map(encodingOfLabel);
    const encoding = outputEncoding(statedEncoding(options.encoding ?? accepted.find(Boolean) ?? response.encoding));
    const method = options.method ?? (setting('method')?.toUpperCase() === 'POST' ? 'POST' : 'GET');
    const { formdata = {}, enctype = setting('enctype'), ...rest } = omit(options, CHOICES);
    const entries = overridden(entriesOfControls(tree, controls, click, properName(encoding)), formdata);
    const request = new FormRequest(...sending(url, asSubmitted(entries), { ...rest, method, encoding, enctype }));
    // Guards against forged requests look for it.
    const isFromWeb = request.method === 'POST' && response.url.startsWith('http');
    if (isFromWeb) request.headers.setDefault('Origin', new URL(response.url).origin);
    return request;
  }

  override replace(changes: FormRequestOptions & { url?: string | URL } = {}): this {
    return super.replace(changes);
  }
}
