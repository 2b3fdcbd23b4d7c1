// Damage to a file's bytes, and how a reader must take it.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { feeding } from "../../ffi/io/feed.ts";
import { LacunaError, ParseError } from "../../mod.ts";

const WORDS = [
  ...'\n\r\t ,;"#%.-+0019eEdD\0\x1a\xa0\ufeff−(),:',
  ..."\r\n nan inf -0 1e308 1e309 1e-400 1,234 1.234,5 0x10 32 33 255 256 65536 16777217".split(
    " ",
  ),
  ..."2147483648 4294967295 4294967296 9007199254740993 18446744073709551616 99999999".split(" "),
  ..."sptensor indices-start-at-zero %%MatrixMarket matrix tensor vector array coordinate".split(
    " ",
  ),
  ..."pattern complex integer symmetric skew-symmetric hermitian value True <f4 >c16 <U3".split(
    " ",
  ),
  "# shape: 3 3 3\n",
  "#N/A",
  ..."1.234 1'234 1\u00a0234 0,1,2,3\n Total V1".split(" "),
  "0".repeat(70),
  "9".repeat(400),
  " 1".repeat(45),
].map((word) => Buffer.from(word));
const NUMBERS = [0, 1, 2, 4, 8, 33, 0x7f, 0xff, 0xffff, 2 ** 31, 2 ** 32 - 1];

/** One to four changes. With `keepsLength`, the bytes after a change stay in their places. */
export function damaged(dice, original, keepsLength = false) {
  let bytes = Buffer.from(original);
  for (let count = dice.mostly(0.5, 1, 2, 3, 4); count > 0; count--) {
    // Headers are short, and decide much.
    const at = dice.integer(0, dice.chance(0.4) ? Math.min(bytes.length, 100) : bytes.length);
    const from = dice.integer(0, bytes.length);
    const added = dice.pick([
      () => dice.pick(WORDS),
      () => dice.pick(WORDS),
      () => Buffer.of(dice.integer(0, 255)),
      () => Buffer.of(bytes[at] ^ 1 << dice.integer(0, 7)),
      () => Buffer.from(Uint32Array.of(dice.pick(NUMBERS)).buffer),
      () => bytes.subarray(from, from + dice.integer(0, 90)),
      () => Buffer.of(),
    ])();
    const removed = keepsLength ? added.length : dice.pick([0, 1, 1, added.length, 7, 40]);
    const rest = dice.chance(0.04) ? Buffer.of() : bytes.subarray(at + removed);
    bytes = Buffer.concat([bytes.subarray(0, at), added, rest]);
  }
  return new Uint8Array(bytes);
}

/** The result, or the error if it is one of ours and names a cause. */
export async function outcomeOf(work) {
  try {
    return { result: await work() };
  } catch (error) {
    if (!(error instanceof LacunaError)) throw error;
    assert.match(error.reason, /\w{3}/);
    return { error };
  }
}

async function* inPieces(dice, bytes) {
  const most = dice.pick([3, 40, 79, 400]) + (bytes.length >> 6);
  for (let at = 0; at < bytes.length;) yield bytes.slice(at, at += dice.integer(0, most));
}

/**
 * Reads the bytes whole, and again in small pieces, which puts borders anywhere and keeps most lines
 * from the vectorised path. Both must give the same result and warnings, or fail on the same line.
 */
export async function readBothWays(dice, bytes, read) {
  const attempt = async (input) => {
    const warnings = [];
    const onWarning = (warning) => warnings.push(warning.replace(/^<\w+>/, ""));
    return { ...await outcomeOf(() => read(input, onWarning)), warnings };
  };
  if (Deno.env.has("LACUNA_FUZZ_INPUT")) {
    Deno.writeFileSync(Deno.env.get("LACUNA_FUZZ_INPUT"), bytes);
  }
  const whole = await attempt(bytes);
  const { leastBytes } = feeding;
  feeding.leastBytes = 1;
  const cut = await attempt(inPieces(dice, bytes)).finally(() => feeding.leastBytes = leastBytes);
  if (whole.error === undefined || cut.error === undefined) assert.deepEqual(cut, whole);
  else if ([whole, cut].every(({ error }) => error instanceof ParseError && error.line > 0)) {
    const isDeclared = [whole, cut].some(({ error }) => /entries declared/.test(error.reason));
    if (!isDeclared) assert.equal(cut.error.line, whole.error.line, `${cut.error} ${whole.error}`);
  }
  return whole;
}

/** A tensor's cells by their coordinates, in a form that `deepEqual` compares. */
export function cellsOf(tensor) {
  using entries = tensor.toCoo();
  const { indices, values, shape } = entries;
  const cells = Array.from(values, (value, at) => [indices.map((list) => list[at]).join(), value]);
  return { shape: [...shape], cells: Object.fromEntries(cells) };
}
