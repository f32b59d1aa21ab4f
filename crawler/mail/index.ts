import { certificateRemedy, mailTls } from '../../protocol/mail-tls.js';
import type { Crawler } from '../crawler.js';

export interface Mail {
  to: string | string[];
  cc?: string | string[];
  subject: string;
  body: string;
  /** The body's type: plain text by default. */
  mimetype?: 'text/plain' | 'text/html';
  attachments?: { filename: string; content: string | Uint8Array; contentType?: string }[];
}

/** Sends mail through the server that the `MAIL_*` settings name. */
export class MailSender {
  readonly #settings: Crawler['settings'];

  constructor(settings: Crawler['settings']) {
    this.#settings = settings;
  }

  static fromCrawler(crawler: Crawler): MailSender {
    return new MailSender(crawler.settings);
  }

  /** Resolves when the server has taken the mail for every recipient. */
  async send({ to, cc, subject, body, mimetype, attachments = [] }: Mail): Promise<void> {
    const settings = this.#settings;
    const [host, port, user] = [settings.get('MAIL_HOST'), settings.get('MAIL_PORT'), settings.get('MAIL_USER')];
    const { createTransport } = await import('nodemailer');
    const transport = createTransport({
      host,
      port,
      secure: settings.get('MAIL_SSL'),
      requireTLS: settings.get('MAIL_TLS'),
      tls: mailTls({ caFile: settings.get('MAIL_CA_FILE'), verify: settings.get('MAIL_VERIFY_CERTIFICATES') }),
      auth: user === null ? undefined : { user, pass: settings.get('MAIL_PASS') ?? '' },
      // Crawled values end up in mails, and must never name a file or a URL to attach.
      disableFileAccess: true,
      disableUrlAccess: true,
    });
    try {
      const { rejected } = await transport.sendMail({
        from: settings.get('MAIL_FROM'),
        to,
        cc,
        subject,
        [mimetype === 'text/html' ? 'html' : 'text']: body,
        attachments: attachments.map(({ filename, content, contentType }) => ({
          filename,
          contentType,
          content: Buffer.from(content),
        })),
      });
      if (rejected.length > 0) throw new Error(`the server refused ${rejected.join(', ')}`);
    } catch (error) {
      const remedy = certificateRemedy(error as Error, 'MAIL') ?? 'Check the MAIL_* settings and the addresses.';
      throw new Error(`Mail through ${host}:${port} failed: ${(error as Error).message}. ${remedy}`, { cause: error });
    }
  }
}
