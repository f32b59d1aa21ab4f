// biome-ignore-all lint/correctness/noPrecisionLoss: AssemblyScript has integers of 64 bits.

// The states of the HTML standard's tokenizer, in AssemblyScript: it finds where each token starts and ends in UTF-8,
// sixteen bytes at a step, and copies and decodes nothing. ../scanner.ts is its other half, and describes the tokens.
// After a change, run `node scripts/build-scanner.js`.
//
// Memory holds a cache of names, the page, a `>` that stops every loop over a tag, and then the tokens.

/** The number of the name between two places. See `Intern` for its two lowest bits. */
declare function intern(start: i32, end: i32): i32;

const TEXT = 0;
const START_TAG = 1;
const ATTRIBUTE = 2;
const END_TAG = 3;
const COMMENT = 4;
const DOCTYPE = 5;
const CDATA = 6;

const PAUSES = 1;
const IS_KNOWN = 2;

const NUL = 0x00;
const BANG = 0x21;
const DOUBLE_QUOTE = 0x22;
const SINGLE_QUOTE = 0x27;
const DASH = 0x2d;
const SLASH = 0x2f;
const LESS_THAN = 0x3c;
const EQUALS = 0x3d;
const GREATER_THAN = 0x3e;
const QUESTION_MARK = 0x3f;

const SLOT_BITS = 10;
const SLOT_BYTES = 32;
const PROBES = 4;
const PAGE = ((1 << SLOT_BITS) + PROBES) * SLOT_BYTES;
const PADDING = 64;
const TOKEN_BYTES = 12;
/** So many tokens stay in the processor's cache until they are read. */
const BATCH_BYTES = 1024 * TOKEN_BYTES;

let length = 0;
let firstToken = 0;
let nextToken = 0;
let memoryEnd = 0;
/** The place after the last whole token, and whether the tree builder must see that token before the scan goes on. */
let position = 0;
let isPaused = false;
/** Where the name of the start tag that paused the scan is written. */
let pausedName = 0;

function byteAt(at: i32): i32 {
  return load<u8>(at, PAGE);
}

function isSpace(byte: i32): bool {
  return byte <= 0x20 && (byte === 0x20 || byte === 0x0a || byte === 0x09 || byte === 0x0d || byte === 0x0c);
}

function isLetter(byte: i32): bool {
  return u32((byte | 0x20) - 0x61) < 26;
}

function endsName(byte: i32): bool {
  return byte === GREATER_THAN || byte === SLASH || isSpace(byte);
}

function skipSpace(from: i32): i32 {
  let at = from;
  while (isSpace(byteAt(at))) at++;
  return at;
}

/** The first place of either byte, or the page's length. */
function find(from: i32, one: i32, other: i32): i32 {
  if (ASC_FEATURE_SIMD) {
    const ones = i8x16.splat(i8(one));
    const others = i8x16.splat(i8(other));
    for (let at = from; at < length; at += 16) {
      const bytes = v128.load(at, PAGE);
      const hits = i8x16.bitmask(v128.or(i8x16.eq(bytes, ones), i8x16.eq(bytes, others)));
      if (hits) return min(at + ctz(hits), length);
    }
  } else {
    for (let at = from; at < length; at++) if (byteAt(at) === one || byteAt(at) === other) return at;
  }
  return length;
}

/** Where a name ends: at white space, `/`, `>` or `stop`. */
function nameEnd(from: i32, stop: i32): i32 {
  let at = from;
  for (; ; at++) {
    if (ASC_FEATURE_SIMD) {
      const bytes = v128.load(at, PAGE);
      const marks = v128.or(i8x16.eq(bytes, i8x16.splat(i8(SLASH))), i8x16.eq(bytes, i8x16.splat(i8(GREATER_THAN))));
      const rest = v128.or(i8x16.le_u(bytes, i8x16.splat(0x20)), i8x16.eq(bytes, i8x16.splat(i8(stop))));
      at += ctz(i8x16.bitmask(v128.or(marks, rest)) | 0x8000);
    }
    const byte = byteAt(at);
    if (byte === stop || endsName(byte)) break;
  }
  return at;
}

/** Up to eight bytes as one number. */
function wordAt(at: i32, size: i32): u64 {
  return load<u64>(at, PAGE) << u64(64 - 8 * min(size, 8));
}

function haveSameTail(one: i32, other: i32, size: i32): bool {
  for (let at = 8; at < size; at += 8) if (wordAt(one + at, size - at) !== wordAt(other + at, size - at)) return false;
  return true;
}

/** `intern`, asked once for each spelling. A slot holds a name's first bytes, its size, its place and its number. */
function nameOf(start: i32, end: i32): i32 {
  const size = end - start;
  const head = wordAt(start, size);
  const tail = size > 8 ? load<u64>(end - 8, PAGE) : 0;
  let slot = i32(((head + tail * 31) * 0x9e3779b97f4a7c15) >> (64 - SLOT_BITS)) * SLOT_BYTES;
  for (const last = slot + (PROBES - 1) * SLOT_BYTES; ; slot += SLOT_BYTES) {
    const held = load<i32>(slot, 8);
    if (held === size && load<u64>(slot) === head && haveSameTail(start, load<i32>(slot, 12), size)) {
      return load<i32>(slot, 16);
    }
    if (held === 0 || slot === last) break;
  }
  const name = intern(start, end);
  store<u64>(slot, head);
  store<i32>(slot, size, 8);
  store<i32>(slot, start, 12);
  store<i32>(slot, name, 16);
  return name;
}

function reserve(end: i32): void {
  const missing = (end >> 16) + 1 - memory.size();
  if (missing > 0 && memory.grow(missing) < 0) unreachable();
  memoryEnd = memory.size() << 16;
}

function emit(kind: i32, first: i32, second: i32): void {
  const token = nextToken;
  store<i32>(token, kind);
  store<i32>(token, first, 4);
  store<i32>(token, second, 8);
  nextToken = token + TOKEN_BYTES;
}

/** The attribute states, from a name's first byte. Returns the place after the attribute. */
function attribute(start: i32): i32 {
  const end = nameEnd(start + 1, EQUALS);
  const kind = ((nameOf(start, end) >> 2) << 3) | ATTRIBUTE;
  // A batch ends between tags, so only a tag's attributes can outgrow the room for one.
  if (nextToken + PADDING > memoryEnd) reserve(nextToken + (nextToken - firstToken));
  let at = skipSpace(end);
  if (byteAt(at) !== EQUALS) {
    emit(kind, at, at);
    return at;
  }
  const value = skipSpace(at + 1);
  const quote = byteAt(value);
  if (quote === DOUBLE_QUOTE || quote === SINGLE_QUOTE) {
    at = find(value + 1, quote, quote);
    emit(kind, value + 1, at);
    return min(at + 1, length);
  }
  for (at = value; byteAt(at) !== GREATER_THAN && !isSpace(byteAt(at)); ) at++;
  emit(kind, value, at);
  return at;
}

/** The tag name state and those after it. A tag that the page's end cuts short is dropped. */
function tag(kind: i32, start: i32): i32 {
  const token = nextToken;
  let at = nameEnd(start, GREATER_THAN);
  const name = nameOf(start, at);
  emit(((name >> 2) << 3) | kind, 0, 0);
  let attributes = 0;
  let isSelfClosing = false;
  for (let byte = byteAt(at); byte !== GREATER_THAN; byte = byteAt(at)) {
    isSelfClosing = byte === SLASH;
    if (isSelfClosing || isSpace(byte)) {
      at++;
    } else {
      at = attribute(at);
      attributes++;
    }
  }
  if (at >= length) {
    nextToken = token;
  } else if (kind === END_TAG) {
    nextToken = token + TOKEN_BYTES;
  } else {
    store<i32>(token, attributes, 4);
    store<i32>(token, isSelfClosing, 8);
    isPaused = (name & PAUSES) !== 0;
    if (isPaused) pausedName = start;
  }
  return at + 1;
}

/** The comment states, from after `<!--`. */
function comment(start: i32): i32 {
  for (let at = find(start, GREATER_THAN, GREATER_THAN); at < length; at = find(at + 1, GREATER_THAN, GREATER_THAN)) {
    const bang = i32(byteAt(at - 1) === BANG && at - 3 >= start);
    if (byteAt(at - bang - 1) !== DASH || byteAt(at - bang - 2) !== DASH) continue;
    emit(COMMENT, start, max(start, at - bang - 2));
    return at + 1;
  }
  // What might have begun the comment's end is no part of it.
  let end = length;
  if (end - 3 >= start && byteAt(end - 1) === BANG && byteAt(end - 2) === DASH && byteAt(end - 3) === DASH) end--;
  for (let dashes = 0; dashes < 2 && end > start && byteAt(end - 1) === DASH; dashes++) end--;
  emit(COMMENT, start, end);
  return length;
}

/** The bogus comment state and the doctype states, which all end at the first `>`. */
function throughGreaterThan(kind: i32, start: i32): i32 {
  const end = find(start, GREATER_THAN, GREATER_THAN);
  emit(kind, start, end);
  return end + 1;
}

const LOWER_CASE: u64 = 0x2020202020202020;
/** As `wordAt` reads them. */
const DOCTYPE_WORD: u64 = 0x65707974636f6420;
const CDATA_WORD: u64 = 0x5b41544144435b00;

/** The markup declaration open state, from after `<!`. */
function declaration(start: i32): i32 {
  if (byteAt(start) === DASH && byteAt(start + 1) === DASH) return comment(start + 2);
  if ((wordAt(start, 7) | LOWER_CASE) === DOCTYPE_WORD) return throughGreaterThan(DOCTYPE, start + 7);
  if (wordAt(start, 7) !== CDATA_WORD) return throughGreaterThan(COMMENT, start);
  emit(CDATA, start, start + 7);
  isPaused = true;
  return start;
}

/** The tag open state and the end tag open state, at a `<` that `opensMarkup`. */
function markup(at: i32): i32 {
  const next = byteAt(at + 1);
  if (next === BANG) return declaration(at + 2);
  if (next === QUESTION_MARK) return throughGreaterThan(COMMENT, at + 1);
  const isEnd = next === SLASH;
  if (isEnd && byteAt(at + 2) === GREATER_THAN) return at + 3;
  if (isEnd && !isLetter(byteAt(at + 2))) return throughGreaterThan(COMMENT, at + 2);
  return tag(isEnd ? END_TAG : START_TAG, at + 1 + i32(isEnd));
}

function opensMarkup(at: i32): bool {
  const next = byteAt(at + 1);
  return isLetter(next) || (next === SLASH && at + 2 < length) || next === BANG || next === QUESTION_MARK;
}

/** Makes room for a page of this size, and returns where to write it. */
export function begin(size: i32): i32 {
  length = size;
  firstToken = (PAGE + size + PADDING) & ~3;
  reserve(firstToken + BATCH_BYTES + PADDING);
  // A slot outlasts its page if it holds the whole of a name whose number is the same in every tree.
  for (let slot = 0; slot < PAGE; slot += SLOT_BYTES) {
    if (load<i32>(slot, 8) > 8 || !(load<i32>(slot, 16) & IS_KNOWN)) store<i32>(slot, 0, 8);
  }
  memory.fill(PAGE + size, u8(GREATER_THAN), PADDING - 4);
  return PAGE;
}

export function tokensStart(): i32 {
  return firstToken;
}

export function scannedTo(): i32 {
  return position;
}

/** The data state. Writes a batch of tokens, and returns their end. NULs are a text of their own. */
export function scan(from: i32): i32 {
  nextToken = firstToken;
  isPaused = false;
  let at = from;
  while (at < length && !isPaused && nextToken < firstToken + BATCH_BYTES) {
    const start = at;
    at = find(at, LESS_THAN, NUL);
    while (byteAt(at) === LESS_THAN && !opensMarkup(at)) at = find(at + 1, LESS_THAN, NUL);
    if (at > start) emit(TEXT, start, at);
    if (byteAt(at) === LESS_THAN) {
      at = markup(at);
    } else if (at < length) {
      const first = at;
      while (byteAt(at) === NUL) at++;
      emit(TEXT, first, at);
    }
  }
  position = at;
  return nextToken;
}

/** Whether the name of the start tag that paused the scan is written here, and ends. */
function repeatsName(start: i32): bool {
  let size = 0;
  for (; !endsName(byteAt(pausedName + size)); size++) {
    if ((byteAt(start + size) | 0x20) !== (byteAt(pausedName + size) | 0x20)) return false;
  }
  return start + size < length && endsName(byteAt(start + size));
}

/** The RCDATA and RAWTEXT states. Returns where the element's end tag starts. */
export function rawTextEnd(from: i32): i32 {
  let at = find(from, LESS_THAN, LESS_THAN);
  while (at < length && !(byteAt(at + 1) === SLASH && repeatsName(at + 2))) at = find(at + 1, LESS_THAN, LESS_THAN);
  return at;
}

/** The script data states. After `<!--` a script is escaped, and there an inner `<script` takes the next end tag. */
export function scriptEnd(from: i32): i32 {
  let isEscaped = false;
  let isDoubleEscaped = false;
  let at = find(from, LESS_THAN, LESS_THAN);
  for (; at < length; at = find(at + 1, LESS_THAN, isEscaped ? GREATER_THAN : LESS_THAN)) {
    if (byteAt(at) === GREATER_THAN) {
      if (byteAt(at - 1) === DASH && byteAt(at - 2) === DASH) isEscaped = isDoubleEscaped = false;
    } else if (byteAt(at + 1) === SLASH) {
      if (!repeatsName(at + 2)) continue;
      if (!isDoubleEscaped) break;
      isDoubleEscaped = false;
    } else if (isEscaped) {
      if (repeatsName(at + 1)) isDoubleEscaped = true;
    } else {
      isEscaped = byteAt(at + 1) === BANG && byteAt(at + 2) === DASH && byteAt(at + 3) === DASH;
    }
  }
  return at;
}
