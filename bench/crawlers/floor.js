// No crawler, but the least that one on Node could cost: undici, gunzip, and a regular expression for the links.
import { writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Pool } from 'undici';

const startUrls = process.env.START_URLS.split(' ');
const { origin } = new URL(startUrls[0]);
const pool = new Pool(origin, { connections: 32 });
const seen = new Set(startUrls);
const items = [];

async function visit(url) {
  const request = { method: 'GET', path: url.slice(origin.length), headers: { 'accept-encoding': 'gzip' } };
  const { statusCode, headers, body } = await pool.request(request);
  const bytes = Buffer.from(await body.arrayBuffer());
  if (statusCode !== 200) return;
  items.push(`${JSON.stringify({ url })}\n`);
  const page = (headers['content-encoding'] ? gunzipSync(bytes) : bytes).toString('latin1');
  const visits = [];
  for (const [, href] of page.matchAll(/<a\s[^>]*?href="([^"#?:]*\.html)["#]/g)) {
    const link = URL.parse(href, url)?.href;
    if (link?.startsWith(`${origin}/copy`) && seen.size < seen.add(link).size) visits.push(visit(link));
  }
  return Promise.all(visits);
}

await Promise.all(startUrls.map(visit));
writeFileSync('items.jsonl', items.join(''));
await pool.close();
