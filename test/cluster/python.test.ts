import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packScrapyFolder } from '../../cli/authoring/project/scrapy-folder.js';
import { range } from '../crawler/support.js';
import { listen, PRODUCTS, STORE, startStore } from '../python/store.js';
import { startPlatformOutside } from './outside.js';

/** Serves a folder of wheels as a package index, since pods may have no route out. */
function startIndex(folder: string, host: string): Promise<string> {
  const wheels = readdirSync(folder);
  const packageOf = (wheel: string) => wheel.split('-')[0]!.toLowerCase().replace(/[_.]+/g, '-');
  return listen((request, response) => {
    const name = request.url!.split('/')[1]!;
    if (wheels.includes(name)) return response.end(readFileSync(join(folder, name)));
    const links = wheels
      .filter((wheel) => packageOf(wheel) === name)
      .map((wheel) => `<a href="/${wheel}">${wheel}</a>`);
    return response.writeHead(200, { 'content-type': 'text/html' }).end(links.join(''));
  }, host);
}

test('a Scrapy project is built and run in restricted pods, once it names the Python image', async () => {
  const { DRAGLINE_PYTHON_IMAGE: image, DRAGLINE_PYTHON_WHEELS: wheels } = process.env;
  if (!image || !wheels) {
    throw new Error(
      "This test needs DRAGLINE_PYTHON_IMAGE, an image of the Dockerfile's python target, and DRAGLINE_PYTHON_WHEELS, " +
        `a folder that is filled for that image's Python by: pip download -d FOLDER -r ${STORE}/requirements.txt`,
    );
  }
  const { sandbox, api, startWorker, stop } = await startPlatformOutside();
  onTestFinished(stop);
  await startWorker({ DRAGLINE_PYTHON_INDEX_URL: await startIndex(wheels, sandbox.host) });

  const { bytes } = packScrapyFolder(STORE);
  await expect(api.deploy('store', bytes)).rejects.toThrow('--target python');
  await api.ok('PATCH', '/api/projects/store', { image });
  await api.ok('PUT', '/api/projects/store/env/PIP_TRUSTED_HOST', { value: sandbox.host });
  expect(await api.deploy('store', bytes)).toMatchObject({ spiders: ['products'], active: true });
  const wanted = {
    project: 'store',
    spider: 'products',
    tier: 'SMALL',
    args: { site: await startStore(sandbox.host) },
  };
  const job = await api.ended(await api.queue(wanted), 500_000);

  const { labels } = (await sandbox.get('namespace', sandbox.namespace)).metadata;
  expect(labels['pod-security.kubernetes.io/enforce']).toBe('restricted');
  expect(job).toMatchObject({ status: 'COMPLETED', attempt: 1, tier: 'SMALL', failureCount: 0 });
  expect((await api.items(job.id)).map(({ slug, files }) => `${slug} ${files.length}`).sort()).toEqual(
    range(PRODUCTS)
      .map((n) => `creme-brulee-${n} 1`)
      .sort(),
  );
});
