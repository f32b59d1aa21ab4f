import { expect, test } from 'vitest';
import { IgnoreRequest, Response } from '../../index.js';
import { crawl, fetchOne } from './crawls.js';
import { deadUrl, httpServer, rawServer, reply } from './servers.js';

const using = (...DOWNLOADER_MIDDLEWARES) => ({ DOWNLOADER_MIDDLEWARES });

test('requests go down the list and responses up, around the built-ins', async () => {
  const server = await httpServer();
  const seen: string[] = [];
  const spy = (name: string) => ({
    processRequest: async ({ headers }) => void seen.push(`${name} ${headers.get('user-agent')}`),
    processResponse: () => void seen.push(name),
  });
  await fetchOne(
    server.url,
    using(spy('default'), { use: spy('early'), before: 'userAgent' }, { use: spy('late'), after: 'stats' }),
  );
  expect(seen).toEqual(['early undefined', 'default Dragline', 'late Dragline', 'late', 'default', 'early']);
});

test('a built-in can be replaced or turned off', async () => {
  const server = await httpServer();
  const own = { processRequest: ({ headers }) => void headers.set('User-Agent', 'Mine') };
  await fetchOne(server.url, using({ use: own, replace: 'userAgent' }, { disable: 'defaultHeaders' }));
  expect([server.hits[0]!.headers['user-agent'], server.hits[0]!.headers.accept]).toEqual(['Mine', undefined]);
});

test('a middleware answers a request, swaps it, drops it, replaces a response and handles an error', async () => {
  const [server, dead] = [await httpServer(({ path }) => ({ body: path })), await deadUrl()];
  const middleware = {
    processRequest(request) {
      if (request.url.endsWith('/answered')) return new Response(request.url, { body: 'mine' });
      if (request.url.endsWith('/swapped')) return request.replace({ url: `${server.url}/other` });
      if (request.url.endsWith('/dropped')) throw new IgnoreRequest('not this one');
    },
    processResponse: (_, response) => response.replace({ body: response.text.toUpperCase() }),
    processException: (request, error) =>
      error.code === 'refused' ? new Response(request.url, { body: 'rescued' }) : undefined,
  };
  const urls = [dead, ...['/answered', '/swapped', '/dropped'].map((path) => server.url + path)];
  const { responses, errors, logs } = await crawl(urls, { ...using(middleware), RETRY_ENABLED: false });
  expect(responses.map((response) => response.text).sort()).toEqual(['/OTHER', 'MINE', 'RESCUED']);
  expect([errors.map((error) => error.message), server.paths()]).toEqual([['not this one'], ['/other']]);
  expect(logs.filter((line) => line.startsWith('ERROR'))).toEqual([]);
});

test('a hook that returns something else is an error that says what to return', async () => {
  await expect(fetchOne('data:,x', using({ processRequest: () => true }))).rejects.toThrow(
    'Return a Response, a Request or nothing',
  );
});

test('a header that a middleware added is chosen anew for a retry, and one that it sets on the retry is kept', async () => {
  const server = await httpServer(() => ({ status: [500, 401][server.hits.length - 1] }));
  let turn = 0;
  const middleware = {
    processRequest: ({ headers }) => void headers.setDefault('X-Turn', ++turn),
    processResponse(request, { status }) {
      if (status !== 401) return;
      request.headers.set('Authorization', 'renewed');
      return request.replace({ dontFilter: true });
    },
  };
  await fetchOne(server.url, using(middleware));
  expect(server.hits.map(({ headers }) => [headers['x-turn'], headers.authorization])).toEqual([
    ['1', undefined],
    ['2', undefined],
    ['3', 'renewed'],
  ]);
});

test('the byte counts are those of the wire', async () => {
  const sent = reply('hello', ['Content-Type: text/plain']);
  const server = await rawServer(sent);
  const { stats } = await crawl([`${server.url}/a?b`]);
  expect(stats['downloader/response_bytes']).toBe(sent.length);
  expect(stats['downloader/request_bytes']).toBe(server.heads[0]!.replace('Connection: keep-alive\r\n', '').length);
});
