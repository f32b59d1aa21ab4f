import { stringifyJson } from '../../spider/exact-json.js';
import { type Exporter, type FeedFormat, readItem } from '../exporter.js';

export const jsonLines: FeedFormat = {
  contentType: 'application/x-ndjson',
  extensions: ['jl', 'ndjson'],
  createExporter: (): Exporter => ({
    resume(tail) {
      if (!tail.trimEnd().endsWith('}')) throw new Error('its last line is not a whole JSON object');
      return { cut: 0, write: tail.endsWith('\n') ? '' : '\n' };
    },
    item: (json) => `${json}\n`,
  }),
};

export const jsonArray: FeedFormat = {
  contentType: 'application/json',
  createExporter({ indent }): Exporter {
    let separator = '\n';
    return {
      start: () => '[',
      resume(tail) {
        const closed = tail.trimEnd();
        if (!closed.endsWith(']')) throw new Error('it does not end with the "]" of a JSON array');
        const open = closed.slice(0, -1).trimEnd();
        separator = /[[,]$/.test(open) ? '\n' : ',\n';
        return { cut: tail.length - open.length };
      },
      item(json) {
        const text = separator + (indent ? stringifyJson(readItem(json), indent) : json);
        separator = ',\n';
        return text;
      },
      finish: () => '\n]\n',
    };
  },
};
