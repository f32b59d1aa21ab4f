import { portingSlipOf } from '../../spider/ported.js';
import { createSpider, type Spider, type SpiderArgs, type SpiderClass } from '../../spider/spider.js';
import { asSetupError, SetupError } from '../errors.js';

export function makeSpider(Class: SpiderClass, args: SpiderArgs | undefined): Spider {
  let spider: Spider;
  try {
    spider = createSpider(Class, args);
  } catch (error) {
    throw asSetupError(error, `The spider ${Class?.name} cannot be constructed`);
  }
  if (typeof spider.startRequests !== 'function') throw new SetupError(`${Class.name} does not extend Spider.`);
  const slip = portingSlipOf(spider);
  if (slip) throw new SetupError(slip);
  if (typeof spider.name === 'string' && spider.name !== '') return spider;
  throw new SetupError(`${Class.name} has no name. Add a field such as name = 'quotes'.`);
}
