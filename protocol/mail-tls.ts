import { readFileSync } from 'node:fs';

export interface MailTrust {
  /** The certificates to trust in place of the usual ones, as PEM. */
  caFile?: string | null | undefined;
  verify?: boolean | undefined;
}

/** The TLS options of a connection to a mail server. */
export function mailTls({ caFile, verify }: MailTrust): { ca?: Buffer; rejectUnauthorized?: false } {
  return { ...(caFile && { ca: readFileSync(caFile) }), ...(verify === false && { rejectUnauthorized: false }) };
}

/** What to do about an error, if it is about the server's certificate. `prefix` begins the names of the settings. */
export function certificateRemedy(error: Error, prefix: 'MAIL' | 'SMTP'): string | undefined {
  if (!/certificate|cert's/i.test(error.message)) return undefined;
  return `Name the server's certificate or its CA in ${prefix}_CA_FILE, or set ${prefix}_VERIFY_CERTIFICATES=false.`;
}
