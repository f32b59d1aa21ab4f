import { setTimeout as sleep } from 'node:timers/promises';

/** A service was tried several times, and its fault is of a kind that passes. A job is queued again for it. */
export class ServiceUnavailable extends Error {
  override readonly name: string = 'ServiceUnavailable';
}

const PAUSES_MS = [500, 2000, 5000];
const NETWORK_CODE =
  /^(?:E(?:CONN\w+|PIPE|TIMEDOUT|HOST\w+|NET\w+|AI_AGAIN)|ERR_STREAM_PREMATURE_CLOSE|UND_ERR_(?:SOCKET|\w+_TIMEOUT))$/;
/** The FTP client gives these no code. */
const BROKEN_CONNECTION = /^Timeout \(|FIN packet unexpectedly|closed connection unexpectedly|^Client is closed/;

interface Fault {
  name?: string;
  message?: string;
  code?: unknown;
  cause?: unknown;
  errors?: unknown[];
  $metadata?: { httpStatusCode?: number };
}

function someCause(error: unknown, test: (fault: Fault) => boolean, depth: number = 0): boolean {
  if (typeof error !== 'object' || error === null || depth > 8) return false;
  const { cause, errors } = error as Fault;
  return test(error) || [cause, errors ?? []].flat().some((each) => someCause(each, test, depth + 1));
}

/** Whether trying again may succeed with nobody's help: a network fault, FTP's 4xx, or S3's time-out, 429 or 5xx. */
export function isPassing(error: unknown): boolean {
  return someCause(error, ({ name, message = '', code, $metadata }) => {
    if (name === 'FTPError') return Number(code) >= 400 && Number(code) < 500;
    if (name === 'TimeoutError' || name === 'RequestTimeout') return true;
    const status = $metadata?.httpStatusCode ?? 0;
    if (status === 408 || status === 429 || (status >= 500 && status !== 501)) return true;
    return NETWORK_CODE.test(String(code)) || BROKEN_CONNECTION.test(message);
  });
}

/** Whether a `ServiceUnavailable` is behind this error. */
export function isOutage(error: unknown): boolean {
  return someCause(error, (fault) => fault instanceof ServiceUnavailable);
}

/** Tries `work` again after each fault that `mayPass`. When a passing one lasts, throws `ServiceUnavailable`. */
export async function patiently<T>(
  work: () => Promise<T>,
  mayPass: (error: unknown) => boolean = isPassing,
): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await work();
    } catch (cause) {
      if (isOutage(cause) || !mayPass(cause)) throw cause;
      if (tries < PAUSES_MS.length) await sleep(PAUSES_MS[tries]);
      else if (!isPassing(cause)) throw cause;
      else throw new ServiceUnavailable((cause as Error).message || String((cause as Fault).code), { cause });
    }
  }
}
