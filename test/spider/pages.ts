import { readFileSync } from 'node:fs';
import { format } from 'node:util';
import { runCallback } from '../../spider/callbacks.js';
import { requestFromJson, requestToJson } from '../../spider/http/stored-request.js';
import { Request, Response } from '../../spider/index.js';
import { collectOutputs } from '../../spider/output.js';
import { attachSpider } from '../../spider/spider.js';

export const fixture = (name: string) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');
export const oracle = JSON.parse(fixture('oracle.json'));

/** Bytes from a string in which each character is one byte. */
export const bytes = (text: string) => Buffer.from(text, 'latin1');

export function page(body: string | Buffer, type = 'text/html', url = 'https://shop.example/dir/page.html') {
  return new Response(url, { body, headers: { 'Content-Type': type } });
}

/** Answers a request after storing it and reading it back, as a resume does, and sorts what the callback yields. */
export async function answer(spider, request: Request | string, body: string | Buffer, type = 'text/html') {
  const stored = requestFromJson(requestToJson(typeof request === 'string' ? new Request(request) : request, spider));
  const response = new Response(stored.url, { body, headers: { 'Content-Type': type }, request: stored });
  const outputs = (await collectOutputs(runCallback(spider, response))).filter(Boolean);
  const requests = outputs.filter((output) => output instanceof Request);
  return {
    requests,
    urls: requests.map(({ url }) => url),
    items: outputs.filter((output) => !(output instanceof Request)),
  };
}

/** Attaches the spider to a logger, and returns the lines that it logs. */
export function logOf(spider, maxBodyBytes?: number) {
  const lines: string[] = [];
  const write = (...values) => lines.push(format(...values));
  attachSpider(spider, {
    logger: { debug: write, info: write, warning: write, error: write, critical: write },
    maxBodyBytes,
  });
  return lines;
}
