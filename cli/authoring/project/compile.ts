import { createRequire, isBuiltin } from 'node:module';
import { basename, relative } from 'node:path';
import type { BuildFailure, BuildOptions, Message, Metafile } from 'esbuild';
import type { ModuleInfo, Program } from '../../../protocol/bundle.js';
import type { ProjectLayout } from './layout.js';
import { packagesInPlace, projectFiles, runningDragline } from './plugins.js';

export interface CompileOptions {
  /** The names that `dragline` exports. */
  exportNames: string[];
  /** The packages to leave out of a bundle, or `in-place` for a run on this machine, which leaves out all. */
  external: string[] | 'in-place';
}

export interface Compiled {
  program: Program;
  /** The module of each spider file, in the layout's order. */
  entries: string[];
  /** Every file that went in, relative to the project. */
  inputs: string[];
}

/** CommonJS code expects these, and an ES module has none of them. */
const COMMONJS_SCOPE = [
  "import { createRequire as __createRequire } from 'node:module';",
  'const require = __createRequire(import.meta.url);',
].join(' ');

function describe({ text, location, notes, pluginName }: Message): string {
  if (!location || pluginName) return text;
  const { file, line, column, lineText, suggestion } = location;
  if (lineText.split('\0').length > 2) return `${file} is not UTF-8. Save it as UTF-8.`;
  const hint = /^Could not resolve "[^./]/.test(text) ? '. Install it in the project with npm.' : '';
  const meant = suggestion || notes.find((note) => note.text.startsWith('Did you mean'))?.text;
  const advice = meant ? `. ${suggestion ? `Did you mean ${JSON.stringify(suggestion)}?` : meant}` : hint;
  const excerpt = /^[\t\P{Cc}]{1,160}$/u.test(lineText) ? `\n    ${lineText.trim()}` : '';
  return `${file}:${line}:${column + 1}: ${text.replace('"running:dragline"', 'dragline')}${advice}${excerpt}`;
}

function explain(error: BuildFailure): never {
  if (!error.errors?.length) throw error;
  const more = error.errors.length > 5 ? [`and ${error.errors.length - 5} more`] : [];
  throw new Error([...error.errors.slice(0, 5).map(describe), ...more].join('\n'), { cause: error });
}

function moduleGraph({ outputs }: Metafile, inPlace: boolean): Record<string, ModuleInfo> {
  const modules = Object.entries(outputs).filter(([name]) => name.endsWith('.mjs'));
  return Object.fromEntries(
    modules.map(([name, { imports }]) => {
      const viaFolder = imports.filter(({ external, path }) => !external || !(inPlace || isBuiltin(path)));
      const own = viaFolder.filter(({ external }) => !external).map(({ path }) => basename(path));
      return [basename(name), { imports: own, lazy: viaFolder.some(({ kind }) => kind !== 'import-statement') }];
    }),
  );
}

function importedPackages({ outputs }: Metafile, names: string[]): string[] {
  const paths = Object.values(outputs).flatMap(({ imports }) => imports.map(({ path }) => `${path}/`));
  return names.filter((name) => paths.some((path) => path.startsWith(`${name}/`)));
}

/** Builds each spider file and the settings into modules that share what they have in common. */
export async function compile(layout: ProjectLayout, { exportNames, external }: CompileOptions): Promise<Compiled> {
  // `import` would first scan all of esbuild's source for its export names.
  const esbuild: typeof import('esbuild') = createRequire(import.meta.url)('esbuild');
  const inPlace = external === 'in-place';
  const sources = layout.spiderFiles.map((file, index) => ({ in: file, out: `spider-${index}` }));
  const options = {
    absWorkingDir: layout.root,
    entryPoints: layout.configFile ? [...sources, { in: layout.configFile, out: 'config' }] : sources,
    outdir: '.',
    outExtension: { '.js': '.mjs' },
    chunkNames: 'shared-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    // As Node resolves, without the conditions that only bundlers know.
    conditions: [] as string[],
    external: inPlace ? [] : external,
    banner: { js: COMMONJS_SCOPE },
    define: { __dirname: 'import.meta.dirname', __filename: 'import.meta.filename' },
    loader: { '.node': 'empty' },
    plugins: [runningDragline(exportNames), projectFiles(inPlace), ...(inPlace ? [packagesInPlace()] : [])],
    sourcemap: 'external',
    sourcesContent: false,
    metafile: true,
    write: false,
    logLevel: 'silent',
  } as const satisfies BuildOptions;
  const { metafile, outputFiles } = await esbuild.build(options).catch(explain);
  const files = new Map(outputFiles.map(({ path, contents }) => [relative(layout.root, path), contents]));
  const program: Program = {
    modules: moduleGraph(metafile, inPlace),
    config: layout.configFile && 'config.mjs',
    external: inPlace ? [] : importedPackages(metafile, external),
    read: (file) => files.get(file)!,
  };
  // The service process would otherwise sit in memory for as long as the crawl runs.
  if (inPlace) await esbuild.stop();
  return { program, entries: sources.map(({ out }) => `${out}.mjs`), inputs: Object.keys(metafile.inputs) };
}
