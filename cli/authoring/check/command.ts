import { relative } from 'node:path';
import { exitWhenFlushed } from '../exit.js';
import { type FailedPageFlags, loadFailedPage } from '../failed-page.js';
import type { RunFlags } from '../flags.js';
import { type ProjectLayout, requireProject } from '../project/layout.js';
import { loadNamedSpider, loadProject } from '../project/local.js';
import { type CaseFile, casePaths, readCase, writeCase } from './cases.js';
import { differences, losses } from './difference.js';
import { openRefetcher, type Refetcher } from './live.js';
import { record, recordFailedPage } from './record.js';
import { learn, replay, type Subject } from './replay.js';
import { runUnitTests, unitTestFiles } from './unit-tests.js';

interface CheckFlags extends RunFlags, FailedPageFlags {
  record?: boolean;
  count: number;
  page?: string;
  update?: boolean;
  live?: boolean;
}

interface Verdict {
  word: 'ok' | 'FAILED' | 'CHANGED' | 'updated' | 'skipped';
  lines: string[];
}

const failed = (...lines: string[]): Verdict => ({ word: 'FAILED', lines });

async function subjectNamed(layout: ProjectLayout, name: string, flags: RunFlags): Promise<Subject> {
  const { spider, settings } = await loadNamedSpider(layout, name);
  return { spiderClass: spider.spiderClass, projectSettings: settings, flags };
}

async function offlineVerdict(subject: Subject, file: CaseFile, update: boolean): Promise<Verdict> {
  const { yielded, ignore } = file.content;
  const now = await replay(subject, file);
  const lines = yielded
    ? differences(yielded, now, ignore)
    : ['It runs without an error. To keep what it yields, add --update.'];
  if (!update || lines.length === 0) return { word: yielded && lines.length > 0 ? 'FAILED' : 'ok', lines };
  await learn(subject, file);
  writeCase(file);
  return { word: 'updated', lines: yielded ? lines : [] };
}

/** Today's code runs on both pages, so any difference is the site's. */
async function liveVerdict(subject: Subject, file: CaseFile, refetcher: Refetcher): Promise<Verdict> {
  const page = await refetcher.fetch(file);
  if (!page) return { word: 'skipped', lines: ['Its request held a secret, so it cannot be made again.'] };
  const { response, ignore } = file.content;
  if (page.status !== response.status)
    return { word: 'CHANGED', lines: [`status: was ${response.status}, is ${page.status}`] };
  const before = await replay(subject, file);
  const now = await replay(subject, file, { page }).catch((error: Error) => error);
  const lost =
    now instanceof Error ? [`The callback fails on today's page: ${now.message}`] : losses(before, now, ignore);
  if (now instanceof Error || lost.length > 0) return { word: 'CHANGED', lines: lost };
  const lines = differences(before, now, ignore);
  return { word: 'ok', lines: lines.length > 0 ? ['Every field is still found, with other values:', ...lines] : [] };
}

/** The error with the lines of its stack that are in the project. */
function errorLines(error: Error, root: string): string[] {
  const frames = error.stack
    ?.split('\n')
    .filter((line) => /^\s+at /.test(line) && line.includes(root) && !line.includes('node_modules'));
  return [
    ...String(error).split('\n'),
    ...(frames ?? []).slice(0, 3).map((line) => line.replaceAll(`${root}/`, '').trim()),
  ];
}

async function checkCases(layout: ProjectLayout, names: string[], flags: CheckFlags): Promise<Verdict[]> {
  const { root } = layout;
  const { spiders, settings: projectSettings } =
    names.length === 0 ? await loadProject(layout) : { spiders: [], settings: {} };
  const subjects = new Map(
    spiders.map(({ name, spiderClass }) => [name, { spiderClass, projectSettings, flags } as Subject]),
  );
  for (const name of names) {
    subjects.set(name, await subjectNamed(layout, name, flags));
    if (casePaths(root, name).length === 0)
      throw new Error(`${name} has no cases. Record some: dragline check ${name} --record`);
  }
  const verdicts: Verdict[] = [];
  const refetchers = new Map<string, Refetcher>();
  const verdictOn = async (file: CaseFile): Promise<Verdict> => {
    const { spider, args } = file.content;
    const subject = subjects.get(spider);
    if (!subject)
      return failed(
        `The project has no spider named "${spider}". Delete its cases, and record them under its new name.`,
      );
    if (!flags.live) return offlineVerdict(subject, file, !!flags.update);
    const key = JSON.stringify([spider, args]);
    if (!refetchers.has(key)) refetchers.set(key, await openRefetcher(subject, args));
    return liveVerdict(subject, file, refetchers.get(key)!);
  };
  for (const path of names.length > 0 ? names.flatMap((name) => casePaths(root, name)) : casePaths(root)) {
    let url = '';
    const verdict = await (async () => {
      const file = readCase(path);
      url = file.content.response.url;
      return verdictOn(file);
    })().catch((error: Error) => failed(...errorLines(error, root)));
    console.log(
      [
        `${verdict.word.padEnd(7)} ${relative(root, path)}  ${url}`,
        ...verdict.lines.map((line) => `        ${line}`),
      ].join('\n'),
    );
    verdicts.push(verdict);
  }
  for (const refetcher of refetchers.values()) await refetcher.close();
  const without = [...subjects.keys()].filter((name) => casePaths(root, name).length === 0);
  if (without.length > 0) {
    const which =
      without.length > 5 ? `${without.length} spiders load, and have` : `${without.join(', ')}: loaded, but`;
    console.log(`${which} no cases yet. Record some: dragline check ${without[0]} --record`);
  }
  return verdicts;
}

async function checkAll(layout: ProjectLayout, names: string[], flags: CheckFlags): Promise<boolean> {
  const verdicts = await checkCases(layout, names, flags);
  const words = [...new Set(verdicts.map(({ word }) => word))];
  const counts = words.map(
    (word) => `${verdicts.filter((verdict) => verdict.word === word).length} ${word.toLowerCase()}`,
  );
  const advice =
    words.includes('FAILED') && !flags.live && !flags.update
      ? ' If a difference is meant, accept it with --update.'
      : '';
  console.log(`Cases: ${counts.join(', ') || 'none'}.${advice}`);
  const tests = names.length === 0 && !flags.live && !flags.update ? unitTestFiles(layout.root) : [];
  const testsPass = tests.length === 0 || (await runUnitTests(layout.root, tests));
  return testsPass && !words.includes('FAILED') && !words.includes('CHANGED');
}

async function recordAll(layout: ProjectLayout, names: string[], flags: CheckFlags): Promise<boolean> {
  if (flags.job !== undefined) {
    const page = await loadFailedPage(flags.page, flags);
    await recordFailedPage(layout.root, await subjectNamed(layout, page.spider, flags), page, flags.job);
    return true;
  }
  const all = names.length > 0 ? names : (await loadProject(layout)).spiders.map(({ name }) => name);
  if (all.length === 0)
    throw new Error('The project has no spider to record. Make one with `dragline genspider NAME URL`.');
  let isWhole = true;
  for (const name of all) {
    const recorded = record(layout.root, name, await subjectNamed(layout, name, flags), flags.count);
    if (!(await recorded.catch((error: Error) => console.error(`error: ${error.message}`)))) isWhole = false;
  }
  return isWhole;
}

export async function check(names: string[], flags: CheckFlags): Promise<void> {
  if (flags.page !== undefined && flags.job === undefined)
    throw new Error("--page names one of a job's failed pages. Add --job ID.");
  const layout = requireProject(process.cwd());
  const passed = await (flags.record || flags.job !== undefined ? recordAll : checkAll)(layout, names, flags);
  await exitWhenFlushed(passed ? 0 : 1);
}
