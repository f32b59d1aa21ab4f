import { type Head, isFieldName } from '../http/head.js';
import { type Message, requestTarget } from '../http/message.js';
import { trimmed } from '../whitespace.js';
import { garbled } from './frames.js';

/** A request's header fields as HTTP/2 has them: names and values in turn. */
export function requestFields({ url, method, host, headers, body }: Message): string[] {
  const fields = [':method', method, ':authority', host, ':scheme', 'https', ':path', requestTarget(url)];
  if (body || method === 'POST' || method === 'PUT') fields.push('content-length', String(body?.length ?? 0));
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index]!.toLowerCase();
    if (name !== 'connection' && name !== 'te') fields.push(name, trimmed(headers[index + 1]!));
  }
  return fields;
}

/** Reads a response's fields as leniently as an HTTP/1 head: values are trimmed, and what is no field is skipped. */
export function responseHead(fields: string[]): Head {
  const headers: string[] = [];
  let status = Number.NaN;
  for (let index = 0; index < fields.length; index += 2) {
    const name = fields[index]!;
    const value = fields[index + 1]!;
    if (name === ':status') status = Number(/^\s*(\d{3})/.exec(value)?.[1]);
    else if (isFieldName(name)) headers.push(name.toLowerCase(), trimmed(value.replace(/[\0\r\n]+/g, ' ')));
  }
  if (!(status >= 100)) throw garbled('a response has no status');
  return { protocol: 'h2', status, headers };
}
