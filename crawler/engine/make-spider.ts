import { portingSlipOf } from '../../spider/ported.js';
import { ownClasses, uncoverGetters } from '../../spider/porting/classes.js';
import { Construction } from '../../spider/porting/construction.js';
import { portingWarnings } from '../../spider/porting/warnings.js';
import { createSpider, type Spider, type SpiderArgs, type SpiderClass, warnOnce } from '../../spider/spider.js';
import { asSetupError, SetupError } from '../errors.js';

function construct(Class: SpiderClass, args: SpiderArgs | undefined, construction: Construction): Spider {
  try {
    const hasOwnBase = ownClasses(Class).length > 1;
    return createSpider(Class, args, hasOwnBase ? construction.wrap : undefined);
  } catch (error) {
    const failure = asSetupError(error, `The spider ${Class?.name} cannot be constructed`);
    failure.message += construction.hint();
    throw failure;
  } finally {
    construction.end();
  }
}

/** Builds and checks a crawl's spider. Its warnings go to the log once it is attached. */
export function makeSpider(Class: SpiderClass, args: SpiderArgs | undefined): Spider {
  const construction = new Construction();
  const spider = construct(Class, args, construction);
  if (typeof spider.startRequests !== 'function') throw new SetupError(`${Class.name} does not extend Spider.`);
  uncoverGetters(spider);
  const slip = portingSlipOf(spider);
  if (slip) throw new SetupError(slip);
  if (typeof spider.name !== 'string' || spider.name === '') {
    throw new SetupError(`${Class.name} has no name. Add a field such as name = 'quotes'.`);
  }
  for (const [subject, message] of [...construction.warnings(spider), ...portingWarnings(spider)]) {
    warnOnce(spider, subject, message);
  }
  return spider;
}
