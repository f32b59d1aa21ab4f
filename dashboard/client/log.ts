/** Adds a job's new log lines to the ones that pages/job/log.tsx rendered. */
import { clip } from '../format.js';
import { localizeTime } from './times.js';

const MAX_LINES = 3000;

interface Line {
  time: string;
  level: string;
  logger: string;
  message: string;
}

function elementOf({ time, level, logger, message }: Line, maxCharacters: number): HTMLElement {
  const text = (tag: string, textContent: string): HTMLElement =>
    Object.assign(document.createElement(tag), { textContent });
  const clock = Object.assign(document.createElement('time'), { dateTime: time });
  clock.dataset.show = 'clock';
  localizeTime(clock);
  const line = document.createElement('div');
  line.dataset.level = level;
  line.append(clock, text('b', level), text('span', logger), text('span', clip(message, maxCharacters)));
  return line;
}

export class LogFollower {
  #stream: EventSource | undefined;
  /** The address of the events for the lines that are shown, which holds their filter. */
  #source: string | undefined;
  #hasEnded = false;
  #waiting: Line[] = [];

  /** Call it whenever the page or its visibility has changed. */
  sync(): void {
    const log = document.getElementById('log');
    const isActive = document.querySelector('[data-follow]') !== null;
    if (log && !log.dataset.seen) {
      this.#close();
      this.#source = log.dataset.source;
      this.#hasEnded = !isActive;
      this.#waiting = [];
      log.dataset.seen = 'true';
      log.scrollTop = log.scrollHeight;
    }
    // A browser has six connections to a host, which hidden tabs must not use up.
    if (!log || document.hidden || this.#stream?.readyState === EventSource.CLOSED) this.#close();
    if (log && this.#source && !this.#stream && !document.hidden && (isActive || !this.#hasEnded))
      this.#open(log, this.#source);
  }

  #close(): void {
    this.#stream?.close();
    this.#stream = undefined;
  }

  #open(log: HTMLElement, source: string): void {
    const url = new URL(source, location.href);
    url.searchParams.set('cursor', log.dataset.last!);
    this.#hasEnded = false;
    this.#stream = new EventSource(url);
    this.#stream.addEventListener('log', ({ data, lastEventId }) => {
      log.dataset.last = lastEventId;
      if (this.#waiting.push(JSON.parse(data)) === 1) requestAnimationFrame(() => this.#draw(log));
    });
    this.#stream.addEventListener('end', () => {
      this.#hasEnded = true;
      this.#close();
    });
  }

  /** Stays at the end, unless the reader has scrolled up. */
  #draw(log: HTMLElement): void {
    const isAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 40;
    log.append(
      ...this.#waiting
        .splice(0)
        .slice(-MAX_LINES)
        .map((line) => elementOf(line, Number(log.dataset.max))),
    );
    for (let extra = log.childElementCount - MAX_LINES; extra > 0; extra--) log.firstElementChild!.remove();
    if (isAtEnd) log.scrollTop = log.scrollHeight;
  }
}
