import { BlockList, isIP } from 'node:net';

/** IANA's special-purpose ranges, and the IPv6 ranges that carry an IPv4 address. Mapped addresses match as IPv4. */
const NOT_PUBLIC = `
  0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24
  192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3
  ::/96 ::ffff:0:0:0/96 64:ff9b::/96 64:ff9b:1::/48 100::/64 2001::/23 2001:db8::/32 2002::/16
  fc00::/7 fe80::/10 fec0::/10 ff00::/8`;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** Whether an IP address lies in one of the networks, each an address with an optional `/bits`. */
export function isWithinNetworks(networks: readonly string[], address: string): boolean {
  const list = new BlockList();
  for (const network of networks) {
    const [start, bits] = network.split('/') as [string, string?];
    if (bits === undefined) list.addAddress(start, familyOf(start));
    else list.addSubnet(start, Number(bits), familyOf(start));
  }
  return list.check(address, familyOf(address));
}

/** False for a private, loopback, link-local or otherwise special IP address. */
export function isPublicAddress(address: string): boolean {
  return !isWithinNetworks(NOT_PUBLIC.match(/\S+/g)!, address);
}
