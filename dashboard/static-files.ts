import { readFile } from 'node:fs/promises';
import type { OpenAPIHono } from '@hono/zod-openapi';
import { etag } from 'hono/etag';

/** The build bundles client/ and styles/ into `assets`. */
const TYPES = { 'client.js': 'text/javascript', 'styles.css': 'text/css', 'icon.svg': 'image/svg+xml' };

export function addStaticFiles(app: OpenAPIHono): void {
  for (const [name, type] of Object.entries(TYPES)) {
    app.get(`/assets/${name}`, etag(), async (c) =>
      c.body(await readFile(new URL(`assets/${name}`, import.meta.url), 'utf8'), 200, {
        'content-type': `${type}; charset=utf-8`,
        'cache-control': 'no-cache',
      }),
    );
  }
}
