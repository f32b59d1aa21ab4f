import { FormRequest, type Response, Spider } from 'dragline';

/** A form login. The form's hidden token and the session's cookie are sent as a browser would send them. */
export class Orders extends Spider {
  name = 'orders';
  startUrls = [`${this.args.site ?? 'http://127.0.0.1:8000'}/login`];

  parse(response: Response) {
    return FormRequest.fromResponse(response, {
      formid: 'login',
      formdata: { username: this.args.username ?? 'demo', password: this.args.password ?? 'gossamer' },
      callback: this.parseOrders,
    });
  }

  *parseOrders(response: Response) {
    const refusal = response.css('.error::text').get();
    if (refusal) this.logger.error('Could not sign in: %s', refusal);
    for (const row of response.css('#orders > tr')) {
      const [number, product, quantity] = row.css('td::text').getAll();
      yield { number, product, quantity: Number(quantity) };
    }
  }
}
