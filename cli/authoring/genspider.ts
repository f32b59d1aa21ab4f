import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { makeFolder } from '../../crawler/make-folder.js';
import { guessUrl } from '../../crawler/shell/target.js';
import { filesNaming, findProject } from './project/layout.js';
import { checkName, renderTemplate, templateNames } from './templates.js';

interface GenspiderFlags {
  template: string;
  list?: boolean;
  dump?: string;
  edit?: boolean;
  force?: boolean;
}

function render(template: string, values: Record<string, string>): string {
  const names = templateNames('spiders');
  if (names.includes(template)) return renderTemplate(`spiders/${template}`, values);
  throw new Error(`There is no template "${template}". The templates are ${names.join(', ')}.`);
}

const quote = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

function className(name: string): string {
  const words = name.split(/[_.-]+/).map((word) => word.charAt(0).toUpperCase() + word.slice(1));
  const joined = words.join('');
  // The name must be an identifier, and not that of the base class which the template imports.
  return /^(?:\d|(?:Crawl|Sitemap|XMLFeed|CSVFeed)$)/.test(joined) ? `The${joined}Spider` : `${joined}Spider`;
}

function templateValues(name: string, target: string): Record<string, string> {
  const url = new URL(guessUrl(target));
  const orDefault = (path: string): string =>
    quote(url.pathname === '/' && !url.search ? new URL(path, url).href : url.href);
  return {
    className: className(name),
    name: quote(name),
    domains: url.hostname ? quote(url.hostname.replace(/^www\.(?=.*\.)/, '')) : '',
    url: quote(url.href),
    sitemapUrl: orDefault('/robots.txt'),
    xmlUrl: orDefault('/feed.xml'),
    csvUrl: orDefault('/feed.csv'),
  };
}

export async function genspider(
  name: string | undefined,
  url: string | undefined,
  flags: GenspiderFlags,
): Promise<void> {
  if (flags.list) return console.log(templateNames('spiders').join('\n'));
  if (flags.dump) return void process.stdout.write(render(flags.dump, {}));
  if (!name || !url) throw new Error('Give the spider a name and a URL, as in `dragline genspider books example.com`.');
  checkName(name, 'spider');
  const source = render(flags.template, templateValues(name, url));
  const project = findProject(process.cwd());
  const file = join(project ? join(project.root, 'spiders') : process.cwd(), `${name}.ts`);
  const shown = relative('.', file);
  const namesake = project && filesNaming(project, name).find((other) => other !== file);
  if (namesake) throw new Error(`${relative('.', namesake)} has a spider named ${name} already.`);
  if (existsSync(file) && !flags.force) throw new Error(`${shown} exists. Choose another name, or add --force.`);
  makeFolder(dirname(file));
  writeFileSync(file, source);
  console.error(
    `Made ${shown}. Run it with: dragline ${project ? `crawl ${name}` : `runspider ${shown}`} -O items.json`,
  );
  if (flags.edit) (await import('./edit.js')).openInEditor(file);
}
