// Main content beside trafilatura, and JSON-LD beside extruct, on real pages that come with their answers.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { compareJsonLd, isSetAside, wordF1 } from '../content/scores.js';
import { CACHE, measure, median, printTable, ROOT, step } from '../measure.js';
import { realPages, serveSite } from '../sites.js';

export const summary = 'main content beside trafilatura, and JSON-LD beside extruct; takes the --pages of "real"';

const PEERS = ['trafilatura==2.4.0', 'extruct==0.18.0'];
const HOME = join(CACHE, PEERS.join('-').replaceAll('==', '-'));
const source = (name) => join(ROOT, 'bench', 'content', name);
const CRAWL = [join(ROOT, 'bin', 'dragline.js'), 'runspider', source('spider.ts'), '-O', 'items.jsonl', '-L', 'INFO'];

const sum = (list, figure) => list.reduce((total, each) => total + figure(each), 0);
const verdict = (isMet) => (isMet ? 'met' : 'missed');

function installPeers() {
  if (existsSync(join(HOME, 'installed'))) return;
  mkdirSync(HOME, { recursive: true });
  step(['python3', '-m', 'venv', 'venv'], { cwd: HOME });
  step(['venv/bin/pip', 'install', '--quiet', 'lxml_html_clean', ...PEERS], { cwd: HOME });
  writeFileSync(join(HOME, 'installed'), '');
}

/** Runs a command that writes items.jsonl, and gives its CPU seconds and its items by id. */
async function itemsOf(command, folder, env) {
  const { cpu } = await measure(command, folder, env);
  const lines = readFileSync(join(folder, 'items.jsonl'), 'utf8').split('\n').filter(Boolean);
  return { cpu, items: new Map(lines.map((line) => JSON.parse(line)).map((item) => [item.id, item])) };
}

function scoresOf(answers, ours, theirs) {
  return [...theirs].map(([id, peer]) => {
    const answer = JSON.parse(readFileSync(join(answers, `${id}.json`), 'utf8'));
    if (!ours.has(id)) throw new Error(`Dragline gave no item for the page ${id}.`);
    const [own, other] = [ours.get(id), peer].map(({ text }) => wordF1(text, answer.ground_truth.main_content));
    return {
      id,
      kind: answer._internal.page_type.primary,
      own,
      other,
      ...compareJsonLd(peer.blocks, ours.get(id).jsonLd),
    };
  });
}

function report(scores, rounds) {
  const mean = (list, key) => (list.length > 0 ? (sum(list, (score) => score[key]) / list.length).toFixed(3) : '');
  const columns = (list) => [list.length, mean(list, 'own'), mean(list, 'other')];
  const row = (name, list) => [
    name,
    ...[false, true].flatMap((aside) => columns(list.filter(({ id }) => isSetAside(id) === aside))),
  ];
  const kinds = [...new Set(scores.map(({ kind }) => kind))].sort();
  printTable('Main content: mean word F1', [
    ['kind', 'pages tuned on', 'Dragline', 'trafilatura', 'pages set aside', 'Dragline', 'trafilatura'],
    ...kinds.map((kind) =>
      row(
        kind,
        scores.filter((score) => score.kind === kind),
      ),
    ),
    row('all', scores),
  ]);
  const aside = scores.filter(({ id }) => isSetAside(id));
  const lead = mean(aside, 'own') - mean(aside, 'other');
  const share = median(rounds.map(({ own, other }) => own / other));
  const perPage = (key) => `${((median(rounds.map((round) => round[key])) / scores.length) * 1000).toFixed(1)} ms`;
  const [theirs, shared, refused, mended] = ['theirs', 'shared', 'refused', 'mended'].map((key) =>
    sum(scores, (score) => score[key]),
  );
  printTable('Targets', [
    ['', 'figure', 'target'],
    ["F1 above trafilatura's, on the pages set aside", lead.toFixed(3), `0.020: ${verdict(lead >= 0.02)}`],
    [
      "the crawl's CPU, against trafilatura's",
      `${share.toFixed(3)} (${perPage('own')} a page against ${perPage('other')})`,
      `0.250: ${verdict(share <= 0.25)}`,
    ],
    [
      "extruct's JSON-LD objects that Dragline has too",
      `${shared} of ${theirs}`,
      `99%: ${verdict(shared >= theirs * 0.99)}`,
    ],
    [
      'blocks that extruct gives up on, and Dragline reads',
      `${mended} of ${refused}`,
      `all: ${verdict(mended === refused)}`,
    ],
  ]);
}

export async function run({ pages, runs }) {
  const site = pages && { ...realPages(pages), copies: 1 };
  const answers = site && join(dirname(site.root), 'ground-truth');
  if (!answers || !existsSync(answers)) {
    return console.log('\nSuite "content" was left out: it needs --pages FOLDER, with html/ and ground-truth/ in it.');
  }
  installPeers();
  const folder = mkdtempSync(join(tmpdir(), 'dragline-bench-'));
  let server;
  try {
    server = await serveSite(site, folder);
    const rounds = [];
    let scores;
    while (rounds.length < runs) {
      const ours = await itemsOf([process.execPath, ...CRAWL, '-s', 'METAREFRESH_ENABLED=0'], folder, server.env);
      const { items } = await itemsOf([join(HOME, 'venv/bin/python'), source('peers.py'), site.root], folder);
      rounds.push({ own: ours.cpu, other: sum([...items.values()], ({ cpu }) => cpu) });
      scores ??= scoresOf(answers, ours.items, items);
    }
    report(scores, rounds);
  } finally {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
