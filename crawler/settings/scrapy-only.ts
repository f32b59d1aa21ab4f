/** Settings of Scrapy's and of its common plugins that Dragline lacks. */

const NOT_NEEDED = 'Nothing here needs it, so remove it';

/** Each remedy, with the pattern of the names that it is for. The first that fits is given. */
const REMEDIES: readonly (readonly [names: string, remedy: string])[] = [
  ['CONCURRENT_REQUESTS_PER_IP', 'Use CONCURRENT_REQUESTS_PER_DOMAIN, or meta.downloadSlot'],
  ['DOWNLOAD_DELAY_JITTER', 'Use RANDOMIZE_DOWNLOAD_DELAY'],
  ['DUPEFILTER_CLASS', 'Use REQUEST_FINGERPRINTER, or dontFilter'],
  ['REQUEST_FINGERPRINTER_CLASS', 'Use REQUEST_FINGERPRINTER'],
  ['SCHEDULER_DEBUG|LOG_UNSERIALIZABLE_REQUESTS', 'A request that cannot be stored is always logged, so remove it'],
  ['SCHEDULER_PERSIST', 'Use JOBDIR, or run the spider as a job'],
  ['SCHEDULER|SCHEDULER_.*QUEUE.*', "Use CRAWL_ORDER, and a request's priority"],
  ['CRAWLSPIDER_FOLLOW_LINKS', 'Give each rule follow: false'],
  ['REFERRER_POLICIES', 'Use REFERRER_POLICY, or meta.referrerPolicy'],

  ['FEED_URI|FEED_FORMAT', 'Use FEEDS'],
  ['FEED_URI_PARAMS', "A feed's URI can name any argument or field of the spider, as in %(category)s"],
  ['FEED_EXPORT_BATCH_ITEM_COUNT', 'A feed is one file. To write several, call openFeed() in a pipeline'],
  ['FEED_STORAGE_FTP_ACTIVE', 'A feed is sent in passive mode, so remove it'],
  ['GCS_PROJECT_ID|.*_GCS_ACL', "Use an s3:// URI, with Google's S3 endpoint in AWS_ENDPOINT_URL"],
  ['AWS_USE_SSL', 'Start AWS_ENDPOINT_URL with http:// or https://'],
  ['AWS_VERIFY', 'Name the authority to trust in the variable NODE_EXTRA_CA_CERTS'],
  [
    '[A-Z]+PIPELINE_(?:FILES|IMAGES)_.+',
    'Give the subclass of the pipeline a field, such as urlsField, resultField, expires or thumbs',
  ],

  ['RETRY_EXCEPTIONS', "To retry another error, return getRetryRequest() from a middleware's processException"],
  ['RETRY_GIVE_UP_LOG_LEVEL|DEFAULT_DROPITEM_LOG_LEVEL', 'That line has a fixed level. Use LOG_LEVEL'],
  ['REDIRECT_MAX_METAREFRESH_DELAY', 'Use METAREFRESH_MAXDELAY'],
  ['DNS_TIMEOUT', 'Use DOWNLOAD_TIMEOUT, which includes the look-up'],
  ['(?:TWISTED_)?DNS_RESOLVER', "The system's resolver is used, for IPv6 too. DNSCACHE_ENABLED controls the cache"],
  [
    'DOWNLOADER_CLIENT(?:CONTEXTFACTORY|_TLS_.+)|DOWNLOAD_TLS_M(?:IN|AX)_VERSION',
    'Use DOWNLOAD_CA_FILE, or DOWNLOAD_VERIFY_CERTIFICATES=false, which allows old TLS versions and ciphers too',
  ],
  ['HTTPX_HTTP2_ENABLED|HTTP2_MAX_FRAME_SIZE', 'Use DOWNLOAD_HTTP2'],
  ['HTTPPROXY_AUTH_ENCODING', "Write the login in the proxy's URL"],
  ['DOWNLOADER|DOWNLOADER_HTTPCLIENTFACTORY', 'Use DOWNLOAD_HANDLERS'],
  ['FTP_(?:USER|PASSWORD|PASSIVE_MODE)', "A feed's login goes in its URI. To fetch by FTP, use DOWNLOAD_HANDLERS"],
  ['HTTPCACHE_(?:STORAGE|DBM_MODULE)', 'The cache is always files, in HTTPCACHE_DIR'],
  [
    '(?:PLAYWRIGHT|SPLASH|SELENIUM)_.+',
    'Give requests the option { render: true }, and use the settings that start with RENDER',
  ],
  ['ROTATING_PROXY_.+', 'List the proxies in PROXIES'],
  ['(?:ZYTE_API|ZYTE_SMARTPROXY|CRAWLERA)_.+', 'Set meta.proxy, as from a downloader middleware'],
  ['DELTAFETCH_.+', 'Use ITEM_UNIQUE_FIELDS, or a schedule with onlyNewItems'],
  ['SPIDERMON_.+', 'Use EXPECT_MIN_ITEMS, EXPECT_FIELDS and EXPECT_MAX_ERRORS'],

  ['ADDONS', 'List its parts in EXTENSIONS, ITEM_PIPELINES and the lists of middleware'],
  ['ITEM_PROCESSOR', 'Use ITEM_PIPELINES'],
  ['DEFAULT_ITEM_CLASS', "Use the spider's itemSchema, or a loader's defaultItemType"],
  [
    '(?:(?:DOWNLOADER|SPIDER)_MIDDLEWARES|EXTENSIONS|ITEM_PIPELINES)_BASE',
    "Use the setting without _BASE, where { disable: 'NAME' } removes a built-in",
  ],
  ['(?:DOWNLOAD_HANDLERS|FEED_EXPORTERS|FEED_STORAGES)_BASE', 'Use the setting without _BASE'],
  ['SPIDER_MODULES|NEWSPIDER_MODULE|SPIDER_LOADER_.+', "Spiders are found in the project's spiders folder"],
  ['SPIDER_CONTRACTS(?:_BASE)?', 'Test a callback by calling it with a new Response()'],
  ['COMMANDS_MODULE', 'Write a script that calls crawl()'],
  ['EDITOR', 'Set the environment variable EDITOR'],

  ['STATS_CLASS|STATSMAILER_RCPTS', "Read crawler.stats in an extension's spiderClosed, or use a job's notifications"],
  ['MEMUSAGE_NOTIFY_MAIL|MEMDEBUG_.+', "Use MEMUSAGE_WARNING_MB, or a job's notifications"],
  ['PERIODIC_LOG_.+', 'Use LOGSTATS_INTERVAL'],
  [
    'LOG_(?:COLOR|DATEFORMAT|ENCODING|FORMAT|FORMATTER|INSTALL_ROOT_HANDLER|SHORT_NAMES|STDOUT|VERSIONS)',
    'The log has one format. LOG_LEVEL and LOG_FILE say what it holds and where it goes',
  ],
  ['TELNETCONSOLE_.+|REMOTE_CONTROL_.+', 'There is no console into a crawl, so remove it'],
  ['TWISTED_REACTOR.*|ASYNCIO_EVENT_LOOP|REACTOR_THREADPOOL_MAXSIZE|FORCE_CRAWLER_PROCESS', NOT_NEEDED],
  ['REQUEST_FINGERPRINTER_IMPLEMENTATION|AJAXCRAWL_.+|ROBOTSTXT_PARSER|AWS_MAX_POOL_CONNECTIONS', NOT_NEEDED],
  ['TEMPLATES_DIR|WARN_ON_GENERATOR_RETURN_VALUE|META_COPY_WARN_SKIP_KEYS', NOT_NEEDED],
];

/** What to do about a setting that only Scrapy has. Undefined for any other name. */
export function scrapyRemedy(name: string): string | undefined {
  return REMEDIES.find(([names]) => new RegExp(`^(?:${names})$`).test(name))?.[1];
}
