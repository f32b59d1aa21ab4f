import { garbled } from './frames.js';

/** The length in bits of each byte's code (RFC 7541, appendix B), in base 36. The code is canonical, so they define it. */
const LENGTHS =
  'dnsssssssoussussssssssusssssssss6aacd68baa8b8666555666666678f6cad67777777777777777777777878djde6f5656566657766656' +
  '7655677777fbedskmkkmmmnmnnnnnonoomnonnnnlmnmnnomlkmmnnlnmmolmnnllmlnmnnkmmmnmmnqqkjmnmpqqqrrqopjlqrrqrollqqsrrrko' +
  'klmllnmmppooqnqrqqrrrrrsrrrrrq';
const MAX_BITS = 30;

const lengths = Array.from(LENGTHS, (digit) => Number.parseInt(digit, 36));
/** The bytes in the order of their codes, and how many codes there are of each length. */
const BY_CODE = Uint8Array.from([...lengths.keys()].sort((a, b) => lengths[a]! - lengths[b]!));
const COUNTS = new Uint8Array(MAX_BITS + 1);
for (const length of lengths) COUNTS[length]!++;

/** The text of a Huffman-coded string, one character a byte. */
export function decodeHuffman(bytes: Buffer, start: number, end: number): string {
  const output = Buffer.allocUnsafe(Math.ceil((end - start) * 1.6));
  let size = 0;
  // The bits read so far are the code of this rank among those that are not shorter.
  let rank = 0;
  let bits = 0;
  let shorter = 0;
  for (let at = start; at < end; at++) {
    for (let shift = 7; shift >= 0; shift--) {
      rank = 2 * rank + ((bytes[at]! >> shift) & 1);
      if (++bits > MAX_BITS) throw garbled('a header is wrongly compressed');
      const count = COUNTS[bits]!;
      if (rank < count) {
        output[size++] = BY_CODE[shorter + rank]!;
        rank = bits = shorter = 0;
      } else {
        rank -= count;
        shorter += count;
      }
    }
  }
  return output.toString('latin1', 0, size);
}
