import { once } from 'node:events';
import { createServer } from 'node:http';

/** The headers that follow from the page and the reply. The others only describe the client. */
const COMPARED = /^(?:host|connection|content-length|content-type|cookie|origin|referer)$/i;

/** Both clients resolve every name under `localhost` to this machine. */
export const originOf = (host, port) => `http://${host}.localhost:${port}`;

function describe({ method, url, rawHeaders }, body) {
  const lines = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && COMPARED.test(name) ? `${name}: ${rawHeaders[index + 1]}` : [],
  );
  const text = [`${method} ${url}`, ...lines.sort(), body].join('\n');
  const boundary = /boundary=(\S+)/.exec(text)?.[1];
  return boundary ? text.replaceAll(boundary, 'BOUNDARY').replace(/(?<=^content-length: )\d+/im, 'N') : text;
}

/**
 * Answers its requests with the given pages in turn, whatever they ask for, and then with 204, which ends a visit.
 * A page is `{ status, headers, body }`, whose header lines and body are bytes, one character each.
 */
export async function serve() {
  let current;
  const server = createServer({ insecureHTTPParser: true }, async (request) => {
    const body = Buffer.concat(await request.toArray()).toString('latin1');
    const isOurs = current && request.url !== '/favicon.ico';
    const page = isOurs ? current.pages[current.received.push(describe(request, body)) - 1] : undefined;
    const { status = 200, headers = [], body: text = '' } = page ?? { status: 204 };
    const head = [`HTTP/1.1 ${status} X`, ...headers, 'Cache-Control: no-store', `Content-Length: ${text.length}`];
    request.socket.end(`${head.join('\r\n')}\r\nConnection: close\r\n\r\n${text}`, 'latin1');
    if (isOurs && !page) current.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    port: server.address().port,
    /** The requests that came while `visit` ran. It is given a promise for the request after the last page. */
    async record(pages, visit) {
      const received = [];
      await visit(new Promise((end) => (current = { pages, received, end })));
      current = undefined;
      return received;
    },
    close: () => server.close().closeAllConnections(),
  };
}

export const escaped = (text) => text.replace(/[&"<\r]|[^\0-\x7f]/gu, (found) => `&#${found.codePointAt(0)};`);

/** Its markup is ASCII, so that it is the same page in every encoding. */
export function htmlPage(markup, charset = 'utf-8', headers = []) {
  return { headers: [`Content-Type: text/html; charset=${charset}`, ...headers], body: `<!doctype html>${markup}` };
}
