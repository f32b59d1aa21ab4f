import { type SettingTable, setting } from '../settings/kinds.js';

export interface MailSettings {
  MAIL_FROM: string;
  MAIL_HOST: string;
  MAIL_PORT: number;
  MAIL_USER: string | null;
  MAIL_PASS: string | null;
  /** Refuses a server that does not offer STARTTLS. One that offers it is always taken up on it. */
  MAIL_TLS: boolean;
  /** Speaks TLS from the first byte, as on port 465. */
  MAIL_SSL: boolean;
  /** A PEM file with the server's certificate or its CA's, trusted in place of the usual ones. */
  MAIL_CA_FILE: string | null;
  MAIL_VERIFY_CERTIFICATES: boolean;
}

export const MAIL_SETTINGS: SettingTable<MailSettings> = {
  MAIL_FROM: setting.string('dragline@localhost'),
  MAIL_HOST: setting.string('localhost'),
  MAIL_PORT: setting.integer(25, 1),
  MAIL_USER: setting.nullable(setting.string()),
  MAIL_PASS: setting.nullable(setting.string()),
  MAIL_TLS: setting.boolean(false),
  MAIL_SSL: setting.boolean(false),
  MAIL_CA_FILE: setting.nullable(setting.string()),
  MAIL_VERIFY_CERTIFICATES: setting.boolean(true),
};
