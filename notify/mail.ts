import { certificateRemedy, mailTls } from '../protocol/mail-tls.js';
import type { Notification } from '../protocol/notifications.js';
import type { NotifyOptions } from './options.js';

const VERBS = {
  'job.completed': 'completed',
  'job.failed': 'failed',
  'job.stopped': 'was stopped',
  'job.flagged': 'is flagged',
};

function textOf({ job }: Notification, publicUrl: string | undefined): string {
  return [
    `Job ${job.id} (version ${job.version}) is ${job.status}: ${job.finishReason}. It stored ${job.itemCount} items.`,
    job.failureCount && `${job.failureCount} of its pages failed. \`dragline jobs failures ${job.id}\` lists them.`,
    job.error,
    job.flags.map(({ message }) => `- ${message}`).join('\n'),
    publicUrl && `${publicUrl}/jobs/${job.id}`,
    Object.entries(job.stats)
      .map(([name, value]) => `${name}: ${value}`)
      .sort()
      .join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export async function sendMail(
  options: NotifyOptions,
  to: string,
  deliveryId: string,
  notification: Notification,
): Promise<void> {
  if (!options.smtpUrl) throw new Error('The worker has no mail server. Set SMTP_URL.');
  const { createTransport } = await import('nodemailer');
  const { event, job } = notification;
  const transport = createTransport({ url: options.smtpUrl, tls: mailTls(options.smtpTrust ?? {}) });
  const sending = transport.sendMail({
    from: options.mailFrom,
    to: { name: '', address: to },
    subject: `${job.project}/${job.spider} ${VERBS[event]}`,
    text: textOf(notification, options.publicUrl),
    // The same on every try, so that a mail which is sent twice is shown once.
    messageId: `<${deliveryId}@dragline>`,
  });
  await sending.catch((error: Error) => {
    const remedy = certificateRemedy(error, 'SMTP');
    throw remedy ? new Error(`${error.message}. ${remedy}`) : error;
  });
}
