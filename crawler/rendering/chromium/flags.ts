/** A proxy that no name server is asked about, and so can never be reached. */
const NO_WAY_OUT = 'no-way-out.invalid';

const UNWANTED_FEATURES = [
  // They would change which URL is fetched, or fetch one that no page has asked for.
  'HttpsUpgrades',
  'HttpsFirstBalancedModeAutoEnable',
  'Prerender2',
  // A document that the crawler hands over has no address, so its own site would count as another network.
  'LocalNetworkAccessChecks',
  'BlockInsecurePrivateNetworkRequests',
  // Parts of the window, each with a process of its own.
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  'InitialWebUI',
  'WebUIReloadButton',
  'Translate',
  'MediaRouter',
  'OptimizationHints',
  'PaintHolding',
  'SpareRendererForSitePerProcess',
  // Keeps a tab's frame from one page to the next, which is much cheaper than a new one.
  'RenderDocument',
];

export interface Launch {
  profile: string;
  sandbox: boolean;
  /** The most that one page's scripts may hold. 0 leaves it to Chromium. */
  heapMegabytes: number;
}

export function chromiumFlags({ profile, sandbox, heapMegabytes }: Launch): string[] {
  return [
    '--headless',
    '--remote-debugging-pipe',
    `--user-data-dir=${profile}`,
    '--no-startup-window',
    '--no-first-run',
    '--password-store=basic',
    '--use-mock-keychain',
    '--mute-audio',
    '--hide-scrollbars',
    '--disable-gpu',
    // A container's /dev/shm has only 64 MB.
    '--disable-dev-shm-usage',
    '--disable-breakpad',
    '--disable-extensions',
    '--disable-component-extensions-with-background-pages',
    '--disable-default-apps',
    // Each crawled page has a context with its own route. Whatever else Chromium sends goes nowhere.
    `--proxy-server=http://${NO_WAY_OUT}`,
    `--host-resolver-rules=MAP ${NO_WAY_OUT} ~NOTFOUND`,
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    // UDP would pass a proxy by.
    '--disable-quic',
    '--force-webrtc-ip-handling-policy=disable_non_proxied_udp',
    '--webrtc-ip-handling-policy=disable_non_proxied_udp',
    // Every tab has to run as if it were in front.
    '--disable-background-timer-throttling',
    '--disable-backgrounding-occluded-windows',
    '--disable-renderer-backgrounding',
    '--disable-back-forward-cache',
    '--disable-hang-monitor',
    '--disable-prompt-on-repost',
    '--allow-pre-commit-input',
    '--blink-settings=primaryHoverType=2,availableHoverTypes=2,primaryPointerType=4,availablePointerTypes=4',
    `--disable-features=${UNWANTED_FEATURES.join(',')}`,
    ...(heapMegabytes > 0 ? [`--js-flags=--max-old-space-size=${heapMegabytes}`] : []),
    ...(sandbox ? [] : ['--no-sandbox']),
  ];
}
