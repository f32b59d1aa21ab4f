import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packScrapyFolder } from '../../cli/authoring/project/scrapy-folder.js';
import { range, tempFolder } from '../crawler/support.js';
import { listen, PRODUCTS, STORE, startStore } from '../python/store.js';
import { ADMIN_TOKEN, startCommand } from '../support/platform.js';
import { Api } from '../support/platform-client.js';
import { createSandbox } from './sandbox.js';
import { startServices } from './services.js';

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
  const [folder, sandbox] = [tempFolder(), await createSandbox()];
  onTestFinished(async () => void (await sandbox.remove()));
  const services = await startServices(sandbox.host);
  onTestFinished(async () => void (await services.stop()));
  const env = { ...sandbox.environment, ...services.environment };
  const server = startCommand(folder, ['api', '--host', sandbox.host, '--port', '0'], env);
  onTestFinished(async () => void (await server.end()));
  const api = new Api((await server.printed(/"url":"([^"]+)"/))[1]!, ADMIN_TOKEN);
  const index = await startIndex(wheels, sandbox.host);
  const worker = startCommand(folder, ['worker'], {
    ...env,
    DRAGLINE_JOB_API_URL: api.url,
    DRAGLINE_PYTHON_INDEX_URL: index,
  });
  onTestFinished(async () => void (await worker.end()));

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
