import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { readConfig } from '../../cli/platform/config.js';
import { MailSender } from '../../crawler/mail/index.js';
import { Settings } from '../../crawler/settings/settings.js';
import { proxiedHostProblem } from '../../notify/address-guard.js';
import { sendMail } from '../../notify/mail.js';
import { postWebhook } from '../../notify/webhook.js';
import { httpProxy } from '../downloader/proxy-servers.js';
import { certificate } from '../downloader/servers.js';
import { serve } from './support.js';

afterEach(() => void vi.unstubAllEnvs());

test('a webhook goes through the proxy that the variables name, and a private address is still refused', async () => {
  const paths: unknown[] = [];
  const receiver = await serve((request, response) => response.end(String(paths.push(request.url))));
  const proxy = await httpProxy();
  vi.stubEnv('http_proxy', proxy.url);
  vi.stubEnv('no_proxy', '');
  const post = (url: string) =>
    postWebhook({ allowedNetworks: [], mailFrom: '' }, { url, secret: 'whsec_AAAA' }, 'id', {} as any);
  const url = `${receiver.replace('127.0.0.1', 'hooks.invalid')}/in`;
  await post(url);
  await expect(post(receiver)).rejects.toThrow('private');
  expect([proxy.asked, paths]).toEqual([[`POST ${url}`], ['/in']]);
  expect(await proxiedHostProblem('localhost', [])).toContain('private');
});

async function startRelay(options: object, onMail: (mail: string, secure: boolean) => void) {
  const relay = new SMTPServer({
    ...options,
    authOptional: true,
    disableReverseLookup: true,
    async onData(stream, session, done) {
      onMail(await text(stream), session.secure);
      done();
    },
  });
  relay.on('error', () => {});
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void relay.server.close());
  return (relay.server.address() as any).port;
}

const NOTIFICATION: any = { event: 'job.completed', job: { failureCount: 3, flags: [], stats: {} } };

test.each([
  [
    'MAIL',
    (port, given) =>
      new MailSender(new Settings({ MAIL_HOST: '127.0.0.1', MAIL_PORT: port, ...given })).send({
        to: 'a@b.test',
        subject: '',
        body: '',
      }),
  ],
  [
    'SMTP',
    (port, given) =>
      sendMail(
        readConfig({ SMTP_URL: `smtp://127.0.0.1:${port}`, ...given }, false).notify,
        'a@b.test',
        'id',
        NOTIFICATION,
      ),
  ],
])('a relay with a self-signed certificate is refused until a %s setting trusts it', async (prefix, send) => {
  const { tls, trust } = await certificate();
  const secured: boolean[] = [];
  const port = await startRelay(tls, (_, secure) => secured.push(secure));

  await expect(send(port, {})).rejects.toThrow(`${prefix}_CA_FILE`);
  await send(port, { [`${prefix}_CA_FILE`]: trust.DOWNLOAD_CA_FILE });
  await send(port, { [`${prefix}_VERIFY_CERTIFICATES`]: 'false' });
  expect(secured).toEqual([true, true]);
});

test('a mail says how many pages failed', async () => {
  const mails: string[] = [];
  const port = await startRelay({ hideSTARTTLS: true }, (mail) => mails.push(mail));
  await sendMail(
    { allowedNetworks: [], mailFrom: 'c@d.test', smtpUrl: `smtp://127.0.0.1:${port}` },
    'a@b.test',
    'id',
    NOTIFICATION,
  );
  expect(mails).toEqual([expect.stringContaining('3 of its pages failed')]);
});
