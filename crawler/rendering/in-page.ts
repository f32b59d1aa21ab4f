/** The scripts that run inside a page. They are text, since a bundler would make functions lean on its helpers. */

const TIMERS = "Symbol.for('dragline.timers')";

/**
 * Notes the timers that are pending, but for those of a loop, and refuses pop-ups as a blocker would. A
 * real click on a link to a new window stays in the tab, where it passes the gate. It also reads each
 * `no-store` reply, whose request would otherwise never end if the page ignored it.
 */
export const BEFORE_EACH_PAGE: string = `(() => {
  const pending = new Map();
  const uses = new Map();
  const now = performance.now.bind(performance);
  for (const name of ['setTimeout', 'setInterval']) {
    const set = window[name];
    window[name] = (work, delay, ...rest) => {
      const key = typeof work === 'function' && delay > 0 && delay <= 10000 && delay + String(work).slice(0, 200);
      if (!key || uses.get(key) >= 3) return set(work, delay, ...rest);
      const id = set(function (...given) {
        if (pending.delete(id)) uses.set(key, (uses.get(key) ?? 0) + 1);
        return work.apply(this, given);
      }, delay, ...rest);
      pending.set(id, now() + Number(delay));
      return id;
    };
  }
  for (const name of ['clearTimeout', 'clearInterval']) {
    const clear = window[name];
    window[name] = (id) => (pending.delete(id), clear(id));
  }
  const timers = { next: () => Math.min(1e9, ...[...pending.values()].map((due) => due - now())), reset: () => uses.clear() };
  Object.defineProperty(window, ${TIMERS}, { value: timers });
  const send = window.fetch;
  window.fetch = (...given) => send(...given).then((reply) => {
    if (/no-store/.test(reply.headers.get('cache-control'))) reply.clone().body?.pipeTo(new WritableStream()).catch(() => {});
    return reply;
  });
  const opensWindow = (element) => {
    const target = element.getAttribute('target') ?? document.querySelector('base[target]')?.target ?? '';
    return !/^(|_self|_top|_parent)$/i.test(target) && !document.querySelector('iframe[name="' + CSS.escape(target) + '"], frame');
  };
  const keepHere = (event, element) => {
    if (!element || !opensWindow(element)) return;
    if (event.isTrusted && window === top) element.setAttribute('target', '_self');
    else event.preventDefault();
  };
  addEventListener('click', (event) => keepHere(event, event.composedPath().find((each) => each.matches?.('a[href], area[href]'))), true);
  addEventListener('submit', (event) => keepHere(event, event.target), true);
  const submit = HTMLFormElement.prototype.submit;
  HTMLFormElement.prototype.submit = function () {
    if (!opensWindow(this)) submit.call(this);
  };
  window.open = ((open) => (url, target, ...rest) => (/^_(self|top|parent)$/.test(target) ? open(url, target, ...rest) : null))(window.open);
})()`;

export interface Probe {
  state: 'loading' | 'interactive' | 'complete';
  /** Milliseconds until its next timer. */
  nextTimer: number;
  /** Changes when the content does. */
  size: string;
}

export const PROBE: string = `({
  state: document.readyState,
  nextTimer: window[${TIMERS}]?.next() ?? 1e9,
  size: document.getElementsByTagName('*').length + ' ' + document.documentElement?.textContent.length,
})`;

/**
 * Takes the page and each of its scrolling boxes to the end, a screen at a time so that every part is seen. It begins
 * above where it stopped before, since a list's end may lie above a tall footer.
 */
export const SCROLL: string = `(async () => {
  window[${TIMERS}]?.reset();
  const frame = () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  const scrolls = (box) => box.clientHeight >= 100 && box.scrollHeight > box.clientHeight && /auto|scroll/.test(getComputedStyle(box).overflowY);
  const root = document.scrollingElement ?? document.documentElement;
  const boxes = [root, ...[...document.querySelectorAll('body, body *')].filter(scrolls).slice(0, 8)];
  const ends = (window[Symbol.for('dragline.ends')] ??= new WeakMap());
  for (const box of boxes) {
    const screen = box === root ? innerHeight : box.clientHeight;
    const end = box.scrollHeight;
    const start = Math.max(0, (ends.get(box) ?? 0) - 3 * screen);
    for (let top = start; top < end; top += Math.max(screen * 0.9, (end - start) / 60)) {
      box.scrollTo({ top, behavior: 'instant' });
      await frame();
    }
    box.scrollTo({ top: end, behavior: 'instant' });
    await frame();
    ends.set(box, end);
  }
  // A list that is still shorter than the window cannot be scrolled, and may wait for the event all the same.
  if (root.scrollHeight <= innerHeight) document.dispatchEvent(new Event('scroll', { bubbles: true }));
})()`;

/** Grows when a scroll has added something. */
export const EXTENT: string = `[document.getElementsByTagName('*').length, document.documentElement.scrollHeight]`;

export interface Snapshot {
  url: string;
  state: Probe['state'];
  /** Null when it has more characters than the limit. */
  html: string | null;
  /** `localStorage` as JSON. Null when the page may not have one, or it is too large to keep. */
  storage: string | null;
}

const MAX_STORAGE = 64 * 1024;

/** Open shadow roots are written as `<template shadowrootmode>`. */
export function snapshot(limit: number): string {
  return `(() => {
    const roots = [document];
    for (const root of roots) for (const each of root.querySelectorAll('*')) if (each.shadowRoot) roots.push(each.shadowRoot);
    const top = document.documentElement;
    const markup = roots.length > 1 && top.getHTML
      ? top.cloneNode().outerHTML.replace(/<\\/html>$/, '') + top.getHTML({ shadowRoots: roots.slice(1) }) + '</html>'
      : (top?.outerHTML ?? '');
    const html = (document.doctype ? new XMLSerializer().serializeToString(document.doctype) : '') + markup;
    let storage = null;
    try {
      const entries = Object.entries(localStorage).filter(([, value]) => value.length < ${MAX_STORAGE / 4});
      storage = JSON.stringify(entries.sort());
    } catch {}
    return {
      url: location.href,
      state: document.readyState,
      html: html.length > ${Math.min(limit, Number.MAX_SAFE_INTEGER)} ? null : html,
      storage: storage?.length < ${MAX_STORAGE} ? storage : null,
    };
  })()`;
}

/** Takes an origin's `localStorage` from one state that `snapshot` has read to another. */
export function restoreStorage(origin: string, from: string, to: string): string {
  return `if (location.origin === ${JSON.stringify(origin)}) {
    for (const [name] of JSON.parse(${JSON.stringify(from)})) localStorage.removeItem(name);
    for (const [name, value] of JSON.parse(${JSON.stringify(to)})) localStorage.setItem(name, value);
  }`;
}

/** What a tab would carry from one page to the next. */
export const FORGET: string = "name = ''; try { sessionStorage.clear(); } catch {}";
