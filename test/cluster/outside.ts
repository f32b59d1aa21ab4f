import { onTestFinished } from 'vitest';
import { ADMIN_TOKEN, startCommand } from '../support/platform.js';
import { Api } from '../support/platform-client.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';
import { createSandbox } from './sandbox.js';
import { startServices } from './services.js';

/** A platform that runs on this machine, and has its jobs in a namespace of their own. Each test starts its worker. */
export async function startPlatformOutside() {
  const [folder, sandbox] = [scratchFolder(), await createSandbox()];
  const services = await startServices(sandbox.host);
  const env: Record<string, string> = { ...sandbox.environment, ...services.environment };
  const server = startCommand(folder, ['api', '--host', sandbox.host, '--port', '0'], env);
  const api = new Api((await server.printed(/"url":"([^"]+)"/))[1]!, ADMIN_TOKEN);
  return {
    ...{ folder, sandbox, env, api },
    async startWorker(variables = {}) {
      const worker = startCommand(folder, ['worker'], { ...env, DRAGLINE_JOB_API_URL: api.url, ...variables });
      onTestFinished(async () => void (await worker.end()));
      await worker.printed(/The worker is ready/);
      return worker;
    },
    async stop() {
      for (const step of [server.end, services.stop, sandbox.remove, () => removeFolder(folder)]) await step();
    },
  };
}
