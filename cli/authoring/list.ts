import { exitWhenFlushed } from './exit.js';
import { requireProject } from './project/layout.js';
import { loadProject } from './project/local.js';

export async function list(): Promise<void> {
  const { spiders } = await loadProject(requireProject(process.cwd()));
  for (const { name } of spiders) console.log(name);
  await exitWhenFlushed(0);
}
