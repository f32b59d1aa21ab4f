// A broad crawl: many hosts with few pages each, far away, over TLS.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { BROAD_CRAWLERS, CONCURRENCY } from '../broad/crawlers.js';
import { choose, median, ROOT, step } from '../measure.js';
import { race, report } from '../race.js';

export const summary = 'CPU and time of a crawl of many slow hosts, beside other crawlers';
export const options = {
  hosts: { type: 'string', default: '1000', help: 'how many hosts, of 20 pages each' },
  protocol: { type: 'string', default: 'h2', help: 'the newest that the hosts offer: h2 or http1' },
  entrants: { type: 'string', default: Object.keys(BROAD_CRAWLERS).join(), help: 'which crawlers to run' },
};

const PAGES = 20;
const LATENCY_SECONDS = 0.2;
const TARGETS = ['Scrapy', 'Crawlee', 'Colly'].map((peer) => ({
  what: `CPU, against ${peer}'s`,
  of: 'dragline',
  against: peer.toLowerCase(),
  figure: 'cpu',
  most: 1,
}));

async function serveHosts(flags, folder) {
  step(['go', 'build', '-o', 'hosts', join(ROOT, 'bench', 'broad', 'hosts.go')], { cwd: folder });
  const server = spawn('./hosts', flags, { cwd: folder, stdio: ['pipe', 'pipe', 2] });
  const exited = once(server, 'exit');
  for await (const line of createInterface(server.stdout)) {
    return { startUrls: line.trim(), stop: () => server.stdin.end() && exited };
  }
  throw new Error('The hosts did not start. They need loopback addresses under 127.1.0.0/16, as Linux has.');
}

export async function run({ runs, hosts, protocol, entrants: names }) {
  const [[, http2]] = choose({ h2: true, http1: false }, 'protocol', protocol);
  const entrants = choose(BROAD_CRAWLERS, 'entrants', names).map(([name, each]) => ({
    ...each,
    name,
    label: each.install(),
  }));
  const folder = mkdtempSync(join(tmpdir(), 'dragline-bench-'));
  let server;
  try {
    server = await serveHosts(
      [`-hosts=${hosts}`, `-pages=${PAGES}`, `-latency=${LATENCY_SECONDS}s`, `-http2=${http2}`],
      folder,
    );
    const trusted = join(folder, 'authority.pem');
    const env = { START_URLS: server.startUrls, CONCURRENCY, NODE_EXTRA_CA_CERTS: trusted, SSL_CERT_FILE: trusted };
    const { rounds, pages } = await race(entrants, runs, env, folder);
    report(`${hosts} hosts over ${protocol}: ${pages} pages`, entrants, rounds, TARGETS);
    if (rounds[0].dragline) reportBound(Number(hosts), median(rounds.map((round) => round.dragline.wall)));
  } finally {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The bound is that of a crawler that takes no time itself: every page and every robots.txt waits out the latency. */
function reportBound(hosts, wall) {
  const bound = Math.ceil((hosts * (PAGES + 1)) / CONCURRENCY) * LATENCY_SECONDS;
  const verdict = `${(wall / bound).toFixed(2)} times that; the target of 1.5 is ${wall <= 1.5 * bound ? 'met' : 'missed'}`;
  console.log(`\nThe latency alone needs ${bound.toFixed(1)} s. Dragline took ${verdict}.`);
}
