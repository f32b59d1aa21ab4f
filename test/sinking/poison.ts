/** A spider for the tests' tree of pages. On the pages of its argument `at`, it does what `way` names. */
export const PROJECT = {
  'spiders/poison.ts': `import { Spider } from 'dragline';
    const kept = [];
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const spin = () => /^(a+)+$/.test('a'.repeat(60) + '!');
    const WAYS = {
      exit: () => process.exit(0),
      abort: () => process.abort(),
      segfault: () => { process.kill(process.pid, 'SIGSEGV'); for (;;); },
      timer: () => new Promise(() => setTimeout(() => { throw new Error('in a timer'); }, 5)),
      regex: spin,
      'regex after an await': () => sleep(1).then(spin),
      heap: () => { for (;;) kept.push(new Array(1e6).fill(kept.length + 0.5)); },
      buffers: async () => { for (;;) kept.push(Buffer.alloc(2 ** 22, 1), await sleep(5)); },
      'for ever': () => new Promise(() => {}),
      rejection: () => void Promise.reject(new Error('forgotten')),
      large: () => new Array(2e7).fill(0.5).concat(new Array(2e7).fill(0.5)).length,
      gate: (spider) => fetch(spider.args.gate),
    };
    export class Poison extends Spider {
      name = 'poison';
      startUrls = [this.args.site + '/0'];
      isPoison = (page) => (this.args.at === 'all' ? page > 3 : page === Number(this.args.at));
      async *parse(response) {
        const page = Number(response.css('h1::text').get());
        if (this.isPoison(page)) await WAYS[this.args.way](this);
        yield { page };
        yield* response.followAll({ css: 'a' });
      }
    }
    export class Plain extends Spider {
      name = 'plain';
      startUrls = [this.args.site + '/0'];
      *parse(response) {
        const page = Number(response.css('h1::text').get());
        if (page === Number(this.args.at)) return void WAYS[this.args.way](this);
        yield { page };
        yield* response.followAll({ css: 'a' });
      }
    }`,
};

export const PAGES = 200;
/** A page that leads to no other. */
export const AT = 120;

export const CAUSES = {
  exit: 'crash',
  abort: 'crash',
  segfault: 'crash',
  timer: 'crash',
  regex: 'timeout',
  'regex after an await': 'timeout',
  heap: 'memory',
  buffers: 'memory',
  'for ever': 'timeout',
};
