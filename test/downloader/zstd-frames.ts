/** A zstd frame with a window of 2^`windowLog` bytes. A text is a raw block, and a number that many repeats of "a". */
export function zstdFrame(blocks: (string | number)[], windowLog = 17): Buffer {
  const parts = blocks.map((block, index) => {
    const header = Buffer.alloc(3);
    const [type, size, content] = typeof block === 'string' ? [0, block.length, block] : [1, block, 'a'];
    header.writeUIntLE(size * 8 + type * 2 + Number(index === blocks.length - 1), 0, 3);
    return Buffer.concat([header, Buffer.from(content)]);
  });
  return Buffer.concat([Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3), ...parts]);
}
