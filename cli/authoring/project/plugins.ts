import { isBuiltin } from 'node:module';
import { dirname, extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Loader, Plugin, PluginBuild, ResolveResult } from 'esbuild';
import { DRAGLINE_GLOBAL } from '../../../protocol/bundle.js';
import { readSourceText } from './source-text.js';

/** Data files that a spider can import as a string, and so take with it into a bundle. */
const TEXT_FILES = ['txt', 'csv', 'tsv', 'html', 'xml', 'sql', 'graphql'];
const INSTALLED = /[\\/]node_modules[\\/]/;

/** `dragline` stays outside. Listing its names lets esbuild refuse a misspelt import and suggest the right one. */
export function runningDragline(names: string[]): Plugin {
  const contents = `export const { ${names.join(', ')} } = globalThis[Symbol.for('${DRAGLINE_GLOBAL}')];`;
  return {
    name: 'running-dragline',
    setup(build) {
      build.onResolve({ filter: /^dragline$/ }, () => ({ path: 'dragline', namespace: 'running' }));
      build.onLoad({ filter: /^/, namespace: 'running' }, () => ({ contents }));
    },
  };
}

/** For a run on this machine: packages load from where they are installed, so native ones work and nothing is copied. */
export function packagesInPlace(): Plugin {
  const asked = Symbol('asked by this plugin');
  const resolved = new Map<string, Promise<ResolveResult>>();
  return {
    name: 'packages-in-place',
    setup(build) {
      build.onResolve({ filter: /^[^./]/ }, async ({ path, pluginData, kind, resolveDir, importer }) => {
        if (pluginData === asked || kind === 'entry-point' || isBuiltin(path)) return undefined;
        const key = `${kind} ${resolveDir}\0${path}`;
        if (!resolved.has(key))
          resolved.set(key, build.resolve(path, { kind, resolveDir, importer, pluginData: asked }));
        const found = await resolved.get(key)!;
        if (!INSTALLED.test(found.path) || !/\.(?:[cm]?js|node)$/.test(found.path)) return undefined;
        return { path: kind === 'require-call' ? found.path : pathToFileURL(found.path).href, external: true };
      });
    },
  };
}

/** Makes `import.meta.url` and its like name the source file, so that a spider finds the files beside it. */
async function withOwnPath(build: PluginBuild, path: string, text: string, loader: Loader): Promise<string> {
  const values = {
    'import.meta.url': pathToFileURL(path).href,
    'import.meta.filename': path,
    'import.meta.dirname': dirname(path),
    __filename: path,
    __dirname: dirname(path),
  };
  if (!Object.keys(values).some((name) => text.includes(name))) return text;
  const define = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]));
  const options = { loader, define, sourcefile: path, sourcemap: 'inline', jsx: 'preserve' } as const;
  // The build proper reports a syntax error, with its place.
  return (await build.esbuild.transform(text, options).catch(() => ({ code: text }))).code;
}

/** Reads the project's own files, in whatever encoding they mark. */
export function projectFiles(inPlace: boolean): Plugin {
  const filter = new RegExp(`\\.([cm]?[jt]sx?|json|${TEXT_FILES.join('|')})$`, 'i');
  return {
    name: 'project-files',
    setup(build) {
      build.onLoad({ filter, namespace: 'file' }, async ({ path }) => {
        const extension = extname(path).slice(1).toLowerCase();
        if (INSTALLED.test(path) && !TEXT_FILES.includes(extension)) return undefined;
        const text = readSourceText(path);
        if (TEXT_FILES.includes(extension)) return { contents: text, loader: 'text' };
        const loader = extension.replace(/^[cm]/, '') as Loader;
        return { contents: inPlace && loader !== 'json' ? await withOwnPath(build, path, text, loader) : text, loader };
      });
    },
  };
}
