import { type Response, Spider } from 'dragline';

/** Walks generated trees, and spends `busyMs` of its thread's time on each page. */
export class Busy extends Spider {
  name = 'busy';
  startUrls = this.args.roots!.split(' ').map((root) => `${root}/0`);

  *parse(response: Response) {
    const began = process.cpuUsage();
    for (let used = 0; used < Number(this.args.busyMs ?? 0) * 1000; ) {
      const { user, system } = process.cpuUsage(began);
      used = user + system;
    }
    yield { url: response.url, title: response.css('title::text').get() };
    for (const href of response.css('a::attr(href)').getAll()) yield response.follow(href);
  }
}
