import { connect } from 'node:net';
import { Spider } from 'dragline';

function reaches(address) {
  const { hostname, port } = new URL(`tcp://${address}`);
  const socket = connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port) });
  return new Promise((resolve) => {
    socket.on('connect', () => resolve(true)).on('error', () => resolve(false));
    setTimeout(resolve, 3000, false).unref();
  }).finally(() => socket.destroy());
}

/** Needs no website. With the argument `temporal`, it tells whether a job can connect to that address. */
export class Doctor extends Spider {
  name = 'doctor';
  startUrls = ['data:text/html,<h1>well</h1>'];

  async *parse(response) {
    const { temporal } = this.args;
    yield { state: response.css('h1::text').get(), reachesTemporal: temporal ? await reaches(temporal) : null };
  }
}
