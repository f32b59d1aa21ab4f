import { lookup } from 'node:dns';
import { BlockList, isIP, type LookupFunction } from 'node:net';

/** IANA's special-purpose ranges, and the IPv6 ranges that carry an IPv4 address. Mapped addresses match as IPv4. */
const NOT_PUBLIC = [
  ...['0.0.0.0/8', '10.0.0.0/8', '100.64.0.0/10', '127.0.0.0/8', '169.254.0.0/16', '172.16.0.0/12', '192.0.0.0/24'],
  ...[
    '192.0.2.0/24',
    '192.88.99.0/24',
    '192.168.0.0/16',
    '198.18.0.0/15',
    '198.51.100.0/24',
    '203.0.113.0/24',
    '224.0.0.0/3',
  ],
  ...[
    '::/96',
    '::ffff:0:0:0/96',
    '64:ff9b::/96',
    '64:ff9b:1::/48',
    '100::/64',
    '2001::/23',
    '2001:db8::/32',
    '2002::/16',
  ],
  ...['fc00::/7', 'fe80::/10', 'fec0::/10', 'ff00::/8'],
];

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

export function isNetwork(text: string): boolean {
  const [address = '', bits, ...rest] = text.split('/');
  const most = { 4: 32, 6: 128 }[isIP(address)];
  return (
    most !== undefined && rest.length === 0 && (bits === undefined || (/^\d+$/.test(bits) && Number(bits) <= most))
  );
}

function within(networks: string[], address: string): boolean {
  const list = new BlockList();
  for (const network of networks) {
    const [start, bits] = network.split('/') as [string, string?];
    if (bits === undefined) list.addAddress(start, familyOf(start));
    else list.addSubnet(start, Number(bits), familyOf(start));
  }
  return list.check(address, familyOf(address));
}

/** Why a webhook must not go to this IP address, if it must not. */
export function addressProblem(address: string, allowedNetworks: string[]): string | undefined {
  if (!within(NOT_PUBLIC, address) || within(allowedNetworks, address)) return undefined;
  return `${address} is a private, loopback or link-local address. The operator can allow its network in DRAGLINE_WEBHOOK_NETWORKS`;
}

/** The same for a URL, as far as it can be told without looking its host up. */
export function urlProblem(url: URL, allowedNetworks: string[]): string | undefined {
  const host = url.hostname.replace(/^\[|\]$|\.$/g, '');
  if (host === 'localhost' || host.endsWith('.localhost')) return addressProblem('127.0.0.1', allowedNetworks);
  return isIP(host) ? addressProblem(host, allowedNetworks) : undefined;
}

/** Checks the very addresses that a connection will use, so that a name cannot change its answer after the check. */
export function guardedLookup(allowedNetworks: string[]): LookupFunction {
  return (host, options, callback) => {
    lookup(host, { ...options, all: true }, (error, found) => {
      if (error) return callback(error, '');
      const allowed = found.filter(({ address }) => !addressProblem(address, allowedNetworks));
      if (allowed.length === 0)
        return callback(new Error(`${host}: ${addressProblem(found[0]!.address, allowedNetworks)}`), '');
      return options.all ? callback(null, allowed) : callback(null, allowed[0]!.address, allowed[0]!.family);
    });
  };
}
