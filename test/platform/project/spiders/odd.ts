import { Request, Spider } from 'dragline';

/** Yields the items of its `items` argument, and fetches nothing. */
export class Given extends Spider {
  name = 'given';

  *startRequests() {
    yield* JSON.parse(this.args.items ?? '[]');
  }
}

export class Crash extends Spider {
  name = 'crash';

  startRequests() {
    process.stderr.write(`about to crash ${process.env.API_KEY ?? ''}\n`);
    process.exit(3);
    return [];
  }
}

export class Unloadable extends Spider {
  name = 'unloadable';

  constructor(...args: ConstructorParameters<typeof Spider>) {
    super(...args);
    if (this.args.fail) throw new Error(`cannot be built ${process.env.API_KEY ?? ''}`);
  }
}

/** Lets the variable API_KEY slip in every way that it can, and yields the variables named in `show`. */
export class Tell extends Spider {
  name = 'tell';

  *startRequests() {
    yield new Request(`${this.args.site}/0?key=${encodeURIComponent(process.env.API_KEY ?? '')}`, {
      cookies: { key: process.env.API_KEY ?? '' },
    });
  }

  *parse() {
    const key = process.env.API_KEY;
    this.logger.info('the key is %s', key);
    console.error({ key });
    process.stdout.write(`raw ${key}\n`);
    this.crawler.stats.setValue('last_key', key ?? '');
    const names = this.args.show?.split(',') ?? [];
    yield { keyLength: key?.length, ...Object.fromEntries(names.map((name) => [name, process.env[name] ?? null])) };
    throw new Error(`failed with ${key}`);
  }
}
