// One job's calls to the API as it makes them, and other jobs that make the same calls at the same age.
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { PlatformLink } from '../../dist/crawler/stores/platform/link.js';

/** Pods do not start in step, so each job falls behind the tape by a random time up to this. */
const MOST_LAG_MS = 5000;

export class Tape {
  /** A wait for news runs beside a job's other calls. */
  #tracks = { news: [], work: [] };
  #growth = new EventEmitter().setMaxListeners(0);
  #commitsMs = [];

  /** The milliseconds of each commit since this was last asked. */
  takeCommits() {
    return this.#commitsMs.splice(0);
  }

  /** The link for the job that really crawls. */
  recorder(url, token) {
    const link = new PlatformLink(url, token);
    const [send, began] = [link.bytes.bind(link), performance.now()];
    link.bytes = (method, route, body) => {
      const call = { age: performance.now() - began, method, route, body: structuredClone(body) };
      this.#tracks[route === 'news' ? 'news' : 'work'].push(call);
      this.#growth.emit('call');
      return send(method, route, body);
    };
    return link;
  }

  /** Goes on until the signal fires or a call is refused. A commit is timed from when it was due, however late it left. */
  async play(url, token, signal) {
    const [link, began, lag] = [new PlatformLink(url, token), performance.now(), Math.random() * MOST_LAG_MS];
    const playTrack = async (track) => {
      for (let place = 0; ; place++) {
        while (place === track.length) await once(this.#growth, 'call', { signal });
        const { age, method, route, body } = track[place];
        const due = began + age + Math.min(age, lag);
        await sleep(Math.max(0, due - performance.now()), undefined, { signal });
        await link.bytes(method, route, body);
        if (route === 'commits') this.#commitsMs.push(performance.now() - due);
      }
    };
    await Promise.all(Object.values(this.#tracks).map(playTrack));
  }
}
