import { readdirSync, readFileSync } from 'node:fs';

const ASSETS = new URL('assets/', import.meta.url);
const SUFFIX = '.tmpl';

export function templateNames(folder: string): string[] {
  return readdirSync(new URL(folder, ASSETS)).map((file) => file.slice(0, -SUFFIX.length));
}

/** Fills in each `{{name}}` that has a value. */
export function renderTemplate(path: string, values: Record<string, string>): string {
  const template = readFileSync(new URL(path + SUFFIX, ASSETS), 'utf8');
  return template.replace(/\{\{(\w+)\}\}/g, (placeholder, name) => values[name] ?? placeholder);
}

/** A name that is safe as a file's, a package's, a project's, and inside quotes. */
export function checkName(name: string, kind: string): void {
  if (/^[\p{L}\d][\p{L}\d_.-]{0,62}$/u.test(name)) return;
  throw new Error(
    `${JSON.stringify(name)} cannot name a ${kind}. Use letters, digits, "-", "_" and ".", as in my-shop.`,
  );
}
