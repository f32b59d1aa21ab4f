/** Kubernetes quantities, read exactly: no step goes through a floating-point number. */

export const MIB = 1024 ** 2;

const NANO = 10n ** 9n;
const LARGEST = 2 ** 63;
const QUANTITY = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:([KMGTPE])i|[eE]([+-]?\d+)|([numkMGTPE]?))$/;
const DECIMAL_EXPONENTS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

function divideAwayFromZero(value: bigint, divisor: bigint): bigint {
  return (value + (value < 0n ? 1n - divisor : divisor - 1n)) / divisor;
}

/** A quantity in billionths of its unit. That is Kubernetes's own precision, and it too rounds what is finer up. */
export function parseQuantity(text: string): bigint {
  const match = QUANTITY.exec(text);
  if (!match)
    throw new Error(`${JSON.stringify(text)} is not a quantity; write it like 2, 1.5, 500m, 512Mi, 4Gi or 1G`);
  const [, sign, whole, fraction = '', binary, exponent, decimal = ''] = match;
  const powerOfTen = 9 - fraction.length + Number(exponent ?? DECIMAL_EXPONENTS[decimal] ?? 0);
  const digits = BigInt(`${sign}${whole}${fraction}`) * (binary ? 1024n ** BigInt('KMGTPE'.indexOf(binary) + 1) : 1n);
  // Anybody's pod may ask for 1e999999999, which must neither hang the dispatcher nor become Infinity.
  const scale = 10n ** BigInt(Math.min(Math.abs(powerOfTen), 100));
  return powerOfTen < 0 ? divideAwayFromZero(digits, scale) : digits * scale;
}

/** Thousandths, rounded up: the scheduler's unit of CPU. */
export function toMillis(quantity: bigint): number {
  return Math.min(Number(divideAwayFromZero(quantity, NANO / 1000n)), LARGEST);
}

/** Whole units, rounded up: the scheduler's unit of memory and of pods. */
export function toUnits(quantity: bigint): number {
  return Math.min(Number(divideAwayFromZero(quantity, NANO)), LARGEST);
}

/** Millicores. */
export function parseCpu(text: string): number {
  return toMillis(parseQuantity(text));
}

/** Bytes. */
export function parseMemory(text: string): number {
  return toUnits(parseQuantity(text));
}

export function formatCpu(millis: number): string {
  return `${millis}m`;
}

/** Rounds down to a mebibyte, so that what is a little short never reads as enough. */
export function formatMemory(bytes: number): string {
  const mebibytes = Math.floor(bytes / MIB);
  return mebibytes > 0 && mebibytes % 1024 === 0 ? `${mebibytes / 1024}Gi` : `${mebibytes}Mi`;
}
