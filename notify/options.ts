import type { MailTrust } from '../protocol/mail-tls.js';

export interface NotifyOptions {
  /** Networks, as CIDR, that webhooks may reach although they are not public. */
  allowedNetworks: string[];
  /** Undefined when the platform sends no mail. */
  smtpUrl?: string | undefined;
  smtpTrust?: MailTrust;
  mailFrom: string;
  /** Where people reach the dashboard, for links in notifications. */
  publicUrl?: string | undefined;
}
