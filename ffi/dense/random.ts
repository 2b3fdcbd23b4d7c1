import {
  checkChoice,
  checkInteger,
  checkList,
  checkOptions,
  checkSize,
  unexpected,
} from "../native/arguments.ts";
import {
  DistributionCode,
  DTypeCode,
  GeneratorStruct,
  MatrixDataStruct,
  RandomAlgorithmCode,
  RandomOptionsStruct,
} from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { checkListFits } from "../native/headroom.ts";
import { native } from "../native/library.ts";
import { addressOf, NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import {
  codecOf,
  type DenseDType,
  type DType,
  dtypeOf,
  type FloatDType,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { contiguousData, type Elements } from "../storage/elements.ts";
import { pointerTo } from "../storage/memory.ts";
import { Dense, VIEW } from "./dense.ts";
import { Vector } from "./vector.ts";

const ALGORITHMS = {
  "pcg64-dxsm": RandomAlgorithmCode.pcg64Dxsm,
  "xoshiro256++": RandomAlgorithmCode.xoshiro256pp,
  "splitmix64": RandomAlgorithmCode.splitmix64,
} as const;

/** The generators of random bits. */
export type RandomAlgorithm = "pcg64-dxsm" | "xoshiro256++" | "splitmix64";

/** What a generator can fill or shuffle. */
export type RandomTarget<D extends DType> = Dense<D & DenseDType> | Elements<D> | TypedArrayOf<D>;

/** How to start a generator. */
export interface RandomOptions {
  /** The default is `"pcg64-dxsm"`. */
  readonly algorithm?: RandomAlgorithm;
  /** Each stream of a seed is independent of the others. The default is 0. */
  readonly stream?: number | bigint;
}

/**
 * A seeded generator. A fill goes row by row, and gives the same numbers for any layout and on any
 * number of threads. The two parts of a complex element are drawn apart.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, Random } from "lacuna";
 *
 * const A = new Random(7).normal(Matrix.zeros(2, 3), { deviation: 2 });
 * assertEquals(A.toArray(), new Random(7).normal(A.clone(), { deviation: 2 }).toArray());
 * ```
 */
export class Random {
  readonly #algorithm: RandomAlgorithm;
  readonly #struct = new GeneratorStruct();

  /** `seed` is a whole number from 0 to 2⁶⁴ − 1. */
  constructor(seed: number | bigint = 1, options: RandomOptions = {}) {
    const { algorithm = "pcg64-dxsm", stream = 0 } = checkOptions(options);
    this.#algorithm = checkChoice(algorithm, Object.keys(ALGORITHMS), "the algorithm");
    check(
      native.lacuna_random_seed(
        this.#struct.pointer,
        ALGORITHMS[algorithm],
        checkWord(seed, "the seed"),
        checkWord(stream, "the stream"),
      ),
    );
  }

  /** The algorithm that makes the bits. */
  get algorithm(): RandomAlgorithm {
    return this.#algorithm;
  }

  /** Four words, to save and restore. For PCG, the state and then the increment, low words first. */
  get state(): bigint[] {
    return [...this.#struct.state];
  }

  set state(words: Iterable<bigint>) {
    const list = checkList(words, "four words").map((word) => checkWord(word, "each word"));
    if (list.length !== 4) throw unexpected("four words", list.length);
    const trial = this.clone();
    trial.#struct.state.set(list);
    trial.nextUint64();
    this.#struct.state.set(list);
  }

  /** A generator that goes on as this one would. */
  clone(): Random {
    const copy = new Random(0, { algorithm: this.algorithm });
    copy.#struct.copyFrom(this.#struct);
    return copy;
  }

  /** `count` new generators, independent of this one and of each other. */
  spawn(count: number): Random[] {
    const { algorithm } = this;
    const length = checkListFits(checkSize(count, "count"), 400);
    const seed = this.nextUint64();
    return Array.from({ length }, (_, at) => new Random(seed, { algorithm, stream: at + 1 }));
  }

  /** The next 64 bits. */
  nextUint64(): bigint {
    return this.#draw(0n);
  }

  /** A whole number from 0 to `bound` − 1. */
  nextInteger(bound: number): number {
    return Number(this.#draw(BigInt(checkInteger(bound, 1, "the bound"))));
  }

  /** A number that is uniform on [0, 1). */
  nextUniform(): number {
    return Number(this.#draw(0n) >> 11n) * 2 ** -53;
  }

  /** Fills `target` uniformly on [`low`, `high`), by default [0, 1). */
  uniform<Target extends RandomTarget<FloatDType>>(
    target: Target,
    options: { readonly low?: number; readonly high?: number } = {},
  ): Target {
    const { low = 0, high = 1 } = checkOptions(options);
    if (!(checkFinite(low, "low") < checkFinite(high, "high"))) {
      throw unexpected(`high to be above low, ${low}`, high);
    }
    const limit = floatBelow(high, ["f32", "c64"].includes(dtypeOf(target)!));
    return this.#fill(target, {
      distribution: DistributionCode.uniform,
      offset: low,
      scale: checkFinite(high - low, "high − low"),
      limit,
    });
  }

  /** Fills `target` with normal numbers, by default of mean 0 and standard deviation 1. */
  normal<Target extends RandomTarget<FloatDType>>(
    target: Target,
    options: { readonly mean?: number; readonly deviation?: number } = {},
  ): Target {
    const { mean = 0, deviation = 1 } = checkOptions(options);
    if (checkFinite(deviation, "the deviation") < 0) {
      throw unexpected("a deviation of 0 or more", deviation);
    }
    return this.#fill(target, {
      distribution: DistributionCode.normal,
      offset: checkFinite(mean, "the mean"),
      scale: deviation,
      limit: Infinity,
    });
  }

  /** Fills `target` with exponential numbers of mean 1 / `rate`, by default 1. */
  exponential<Target extends RandomTarget<FloatDType>>(
    target: Target,
    options: { readonly rate?: number } = {},
  ): Target {
    const { rate = 1 } = checkOptions(options);
    if (checkFinite(rate, "the rate") <= 0) throw unexpected("a rate above 0", rate);
    return this.#fill(target, {
      distribution: DistributionCode.exponential,
      offset: 0,
      scale: 1 / rate,
      limit: Infinity,
    });
  }

  /** Puts the elements of a vector or an array, or the rows of a matrix, in random order. */
  shuffle<Target extends RandomTarget<DType> | unknown[]>(target: Target): Target {
    if (Array.isArray(target)) {
      const items = [...target];
      this.permutation(items.length).forEach((from, to) => target[to] = items[from]);
    } else check(native.lacuna_random_shuffle_rows(structOf(target).pointer, this.#struct.pointer));
    return target;
  }

  /** The numbers from 0 to `size` − 1 in random order. */
  permutation(size: number): Uint32Array {
    if (checkSize(size) > 2 ** 32) throw unexpected("a size of at most 2^32", size);
    const order = new AlignedArray(size, { dtype: "u32" }).data;
    for (let at = 0; at < size; at++) order[at] = at;
    return this.shuffle(order);
  }

  #draw(bound: bigint): bigint {
    check(native.lacuna_random_integer(drawn, this.#struct.pointer, bound));
    return drawn[0];
  }

  #fill<Target>(
    target: Target,
    settings: Pick<RandomOptionsStruct, "distribution" | "offset" | "scale" | "limit">,
  ): Target {
    const { pointer } = structOf(target);
    check(
      native.lacuna_random_fill(
        pointer,
        this.#struct.pointer,
        Object.assign(fillOptions, settings).pointer,
      ),
    );
    return target;
  }
}

const fillOptions = new RandomOptionsStruct();
const drawn = new BigUint64Array(1);

/** A vector or an array as one column. */
function structOf(target: unknown): MatrixDataStruct {
  if (target instanceof Vector) return target[VIEW]().oriented(false).struct;
  if (target instanceof Dense) return target[NATIVE]();
  const data = contiguousData(target);
  if (data === undefined) throw unexpected("a container or a typed array", target);
  const { dtype, parts } = codecOf(dtypeOf(target)!);
  void data.buffer; // Moves a small typed array off the heap, where its address could change.
  return Object.assign(new MatrixDataStruct(), {
    data: addressOf(pointerTo(data)),
    rows: data.length / parts,
    cols: 1,
    stride: 1,
    columnStride: 1,
    dtype: DTypeCode[dtype],
    holds: data,
  });
}

function checkWord(value: number | bigint, what: string): bigint {
  const word = Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof word === "bigint" && word === BigInt.asUintN(64, word)) return word;
  throw unexpected(`${what} to be a whole number from 0 to 2^64 − 1`, value);
}

function checkFinite(value: number, what: string): number {
  if (Number.isFinite(value)) return value;
  throw unexpected(`${what} to be a finite number`, value);
}

/** The largest float that is less than `value`. */
function floatBelow(value: number, isSingle: boolean): number {
  const float = (isSingle ? Float32Array : Float64Array).of(value || -0);
  if (float[0] < value) return float[0];
  if (isSingle) new Int32Array(float.buffer)[0] += value > 0 ? -1 : 1;
  else new BigInt64Array(float.buffer)[0] += value > 0 ? -1n : 1n;
  return float[0];
}
