import { Console } from 'node:console';
import { Writable } from 'node:stream';
import type { Logger } from '../../spider/spider.js';

/** Sends all that `console` prints to the logger, until the returned function is called. */
export function captureConsole(logger: Logger): () => void {
  const into = (level: keyof Logger): Console => {
    const stream = new Writable({
      decodeStrings: false,
      write(text: string, _encoding, done) {
        logger[level]('%s', text.replace(/\n$/, ''));
        done();
      },
    });
    return new Console({ stdout: stream, stderr: stream, colorMode: false });
  };
  const { warn } = into('warning');
  const { error } = into('error');
  const { debug } = into('debug');
  const methods = { ...into('info'), warn, error, debug };
  const original = Object.fromEntries(Object.keys(methods).map((name) => [name, console[name as keyof Console]]));
  Object.assign(console, methods);
  return () => void Object.assign(console, original);
}
