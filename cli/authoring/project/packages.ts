import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readSourceText } from './source-text.js';

interface PackageJson {
  gypfile?: boolean;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  dragline?: { external?: unknown };
}

/** They read their own files and drive a browser, so they work only where they are installed. */
const ALWAYS_EXTERNAL = ['playwright', 'playwright-core', 'puppeteer', 'puppeteer-core'];
const NATIVE_LOADERS = /^(?:bindings|node-gyp-build.*|prebuild-install|(?:@mapbox\/)?node-pre-gyp)$/;
const PLATFORM_BUILD = /[-/]linux-(?:x64|arm64)/;
const PACKAGE_NAME = /^(?:@[\w.-]+\/)?\w[\w.-]*$/;

function readPackage(folder: string): PackageJson {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return {};
  const text = readSourceText(path);
  try {
    return JSON.parse(text) ?? {};
  } catch (cause) {
    throw new Error(`${path} is not valid JSON: ${(cause as Error).message}`, { cause });
  }
}

/** The packages that a project's bundle leaves out. */
export function externalPackages(root: string): string[] {
  const listed = readPackage(root).dragline?.external ?? [];
  if (!Array.isArray(listed) || !listed.every((name) => typeof name === 'string' && PACKAGE_NAME.test(name))) {
    throw new Error(`"dragline.external" in ${join(root, 'package.json')} must list package names, as in ["sharp"].`);
  }
  return [...new Set([...ALWAYS_EXTERNAL, ...listed])];
}

function isNative(folder: string): boolean {
  const { gypfile, dependencies = {}, optionalDependencies = {} } = readPackage(folder);
  return (
    gypfile === true ||
    existsSync(join(folder, 'binding.gyp')) ||
    Object.keys(dependencies).some((name) => NATIVE_LOADERS.test(name)) ||
    Object.keys(optionalDependencies).some((name) => PLATFORM_BUILD.test(name))
  );
}

/** Machine code cannot travel in a bundle, and would otherwise fail only when a job loads it. */
export function refuseNativeModules(root: string, inputs: string[]): void {
  const packageOf = (input: string): string | undefined => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input)?.[0];
  const folders = [...new Set(inputs.flatMap((input) => packageOf(input) ?? []))];
  const binary = inputs.find((input) => input.endsWith('.node'));
  const native = folders.find((folder) => isNative(join(root, folder))) ?? (binary && (packageOf(binary) ?? binary));
  if (!native) return;
  const name = native.replace(/^.*node_modules\//, '');
  throw new Error(
    `${name} is a native module, which a bundle cannot hold. Use a pure JavaScript package, or install it in the ` +
      `project's image and list it in package.json: "dragline": { "external": ["${name}"] }.`,
  );
}
