import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { exitWhenFlushed } from './exit.js';
import { filesNaming, requireProject } from './project/layout.js';
import { loadNamedSpider } from './project/local.js';

export function openInEditor(file: string): void {
  const editor = process.env.VISUAL || process.env.EDITOR || 'vi';
  // The editor is a command line, such as `code --wait`. The file is an argument, and never part of that line.
  const { status } = spawnSync('sh', ['-c', `${editor} "$1"`, 'sh', file], { stdio: 'inherit' });
  if (status !== 0) throw new Error(`The editor "${editor}" failed on ${file}. Set EDITOR to the one you use.`);
}

export async function edit(name: string): Promise<void> {
  const layout = requireProject(process.cwd());
  // A spider that does not compile is the one most in need of editing, so it is loaded only if it must be.
  const [plain, ...others] = filesNaming(layout, name);
  openInEditor(
    plain && others.length === 0 ? plain : join(layout.root, (await loadNamedSpider(layout, name)).spider.file),
  );
  await exitWhenFlushed(0);
}
