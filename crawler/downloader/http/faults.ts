import { Fault } from '../errors.js';
import { Untrusted } from '../tls/untrusted.js';

const CERTIFICATE = /^(?!ERR_SSL_).*CERT|UNABLE_TO_(?:VERIFY|GET)|INVALID_(?:CA|PURPOSE)|HOSTNAME_MISMATCH/;
const OLD_SERVER = /unsupported protocol|protocol version|handshake failure|too small|too weak|signature type|sigalg/;
const RELAX = 'set DOWNLOAD_VERIFY_CERTIFICATES to false';

/** Puts an error of the network, of TLS or of undici in the user's terms. */
export function toFault(error: unknown): Fault {
  if (error instanceof Fault) return error;
  // Trying several addresses gives one error for each, and no message.
  const first = error instanceof AggregateError ? error.errors[0] : error;
  const { code = '', message, syscall, hostname, reason } = first as Error & Record<string, string | undefined>;
  const options = { cause: error };
  if (syscall === 'getaddrinfo') return new Fault('dns', `the name ${hostname} does not resolve (${code})`, options);
  if (code === 'ECONNREFUSED') return new Fault('refused', `the connection was refused (${message})`, options);
  if (code === 'ETIMEDOUT') return new Fault('timeout', `the connection timed out (${message})`, options);
  if (code === 'UND_ERR_INVALID_ARG') return new Fault('bad-request', `the request has an ${message}`, options);
  if (code === 'UND_ERR_SOCKET' || code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH' || code.startsWith?.('HPE_')) {
    return new Fault('connection', 'the server closed the connection', options);
  }
  if (CERTIFICATE.test(code)) {
    const remedy = `name its authority in DOWNLOAD_CA_FILE, or ${RELAX}`;
    return new Untrusted('tls', `its certificate is not trusted (${message}); ${remedy}`, options);
  }
  if (code === 'EPROTO' || /^ERR_(?:SSL|TLS)_/.test(code)) {
    const what = reason ?? /:SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? message.trim();
    return new Fault(
      'tls',
      `TLS failed (${what})${OLD_SERVER.test(what) ? `; for an old server, ${RELAX}` : ''}`,
      options,
    );
  }
  return new Fault('connection', `the connection failed (${message})`, options);
}
