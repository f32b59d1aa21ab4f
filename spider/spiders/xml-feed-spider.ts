import { selectorOf } from '../http/page.js';
import type { Response } from '../http/response.js';
import { naming } from '../markup/errors.js';
import { resolveName, xmlElements } from '../markup/xml.js';
import type { XmlElement } from '../markup/xml-scanner.js';
import type { CallbackResult } from '../output.js';
import { Place, Selector } from '../selectors/selector.js';
import { toUtf8 } from '../text/codecs.js';
import { FeedSpider, READ_ROW, ROWS } from './feed-spider.js';

/** A spider that reads an XML feed one element at a time. */
export abstract class XMLFeedSpider extends FeedSpider<Selector> {
  /** The name of the elements to read: as the feed writes it, or with a prefix from `namespaces`. */
  itertag = 'item';
  /** Namespace URIs by prefix, or pairs of a prefix and a URI, for `itertag` and for the node's selectors. */
  namespaces: Readonly<Record<string, string>> | readonly (readonly string[])[] = {};
  /** `iternodes` holds one element at a time. `xml` and `html` parse the whole feed, so a node can reach its parents. */
  iterator = 'iternodes';

  abstract parseNode(response: Response, node: Selector): CallbackResult;

  [ROWS](response: Response): Iterable<Selector>[] {
    return [this.#nodes(response)];
  }

  [READ_ROW](response: Response, node: Selector): CallbackResult {
    return this.parseNode(response, node);
  }

  *#nodes(response: Response): Generator<Selector> {
    const namespaces = Symbol.iterator in this.namespaces ? Object.fromEntries(this.namespaces) : this.namespaces;
    let count = 0;
    try {
      for (const node of this.iterator === 'iternodes'
        ? this.#streamed(response, namespaces)
        : this.#parsed(response, namespaces)) {
        count++;
        yield node;
      }
    } catch (error) {
      throw naming(error, response.url);
    }
    if (count === 0)
      this.logger.warning('%s has no <%s>. If it should, check itertag and namespaces.', response.url, this.itertag);
  }

  *#streamed(response: Response, namespaces: Record<string, string>): Generator<Selector> {
    const [prefix, local] = this.itertag.split(':');
    const uri = local === undefined ? undefined : namespaces[prefix!];
    const wanted = (element: XmlElement): boolean => {
      if (uri === undefined) return element.name === this.itertag;
      const name = resolveName(element.name, element);
      return name.local === local && name.uri === uri;
    };
    for (const tree of xmlElements(toUtf8(response.body, response.encoding), wanted)) {
      yield new Selector(new Place(tree, tree.root), { namespaces });
    }
  }

  #parsed(response: Response, namespaces: Record<string, string>): Iterable<Selector> {
    const { iterator } = this;
    if (iterator !== 'xml' && iterator !== 'html') {
      throw new TypeError(`${this.constructor.name}.iterator is "${iterator}". It may be iternodes, xml or html.`);
    }
    const root = selectorOf(response, iterator);
    for (const [prefix, uri] of Object.entries(namespaces)) root.registerNamespace(prefix, uri);
    return root.xpath(`//${this.itertag}`);
  }
}
