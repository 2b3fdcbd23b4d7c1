// The objects that a sequence of calls has made, and the harm that a careless program does to them.
import * as lacuna from "../../mod.ts";

const MOST_OBJECTS = 60;
const ARRAYS = [
  "data",
  "values",
  "weights",
  "indices",
  "columns",
  "rowOffsets",
  "rowIndices",
  "columnIndices",
]
  .concat(
    "blockOffsets",
    "blockRows",
    "blockColumns",
    "elementRows",
    "blockIndices",
    "elementIndices",
  );
const JUNK = [undefined, null, NaN, -1, 0, 1, 2, 1.5, 40, -Infinity, "x", true, 1n, {
  re: 1,
  im: 1,
}];
const HUGE = [2 ** 31, 2 ** 32, 2 ** 53 - 1, 1e300, Infinity];
/** A huge value of these asks for endless work, which is no fault. */
const EFFORTS = ["maxIterations", "maxProducts", "starts", "sweeps", "walks"];

export function isOurs(error) {
  return error instanceof lacuna.LacunaError;
}

/** Runs what may fail because its object is already spoilt. */
export function tolerantly(work) {
  try {
    return work();
  } catch (error) {
    if (!isOurs(error)) throw error;
  }
}

const isPlain = (value) => Array.isArray(value) || value?.constructor === Object;

export class Pool {
  #objects = [];
  /** The arguments of the call in progress. */
  operands = [];

  constructor(dice) {
    this.dice = dice;
    this.reuse = dice.pick([0.05, 0.2, 0.5]);
  }

  /** Takes in the containers and typed arrays, also from inside a result. */
  add(value, depth = 0) {
    if (typeof value !== "object" || value === null || depth > 2) return;
    if (isPlain(value)) {
      return Object.values(value).slice(0, 4).forEach((part) => this.add(part, depth + 1));
    }
    if (value instanceof Iterator || value instanceof Promise) return;
    this
      .#objects[
        this.#objects.length < MOST_OBJECTS
          ? this.#objects.length
          : this.dice.integer(0, MOST_OBJECTS - 1)
      ] = value;
  }

  offer(Class) {
    if (!this.dice.chance(this.reuse)) return undefined;
    return this.dice.pick(this.#objects.filter((object) => object instanceof Class));
  }

  /** From inside a callback, a getter or an iterator. */
  interfere(given = []) {
    if (!this.dice.chance(0.4)) return;
    const inside = (value) => isPlain(value) ? Object.values(value) : [value];
    this.harm(
      this.dice.pick(
        [...given, ...this.operands.flatMap(inside).flatMap(inside)].filter((value) =>
          value instanceof Object
        ),
      ),
    );
  }

  harm(object = this.dice.pick(this.#objects)) {
    const { dice } = this;
    if (typeof object !== "object" || object === null) return;
    if (ArrayBuffer.isView(object)) return this.#harmArray(object);
    tolerantly(dice.pick([
      () => object.dispose?.(),
      () =>
        dice.pick([object.clear, object.move, object.sumDuplicates, object.shrinkToFit])?.call(
          object,
        ),
      () =>
        object instanceof lacuna.SparseTensor
          ? object.sort({ by: "shuffle" })
          : object.resize?.(dice.pick([1, 70]), 30),
      () =>
        object.factors && this.harm(dice.pick(Array.isArray(object.factors) ? object.factors : [])),
      ...Array(4).fill(() => {
        const arrays = ARRAYS.flatMap((name) => name in object ? [object[name]] : []).flat().filter(
          ArrayBuffer.isView,
        );
        const array = dice.pick(arrays);
        if (array === undefined) return;
        this.add(array);
        this.#harmArray(array);
      }),
    ]));
  }

  #harmArray(array) {
    const { dice } = this;
    const { buffer, length } = array;
    if (buffer.detached) return;
    if (buffer.resizable && dice.chance()) {
      return buffer.resize(dice.pick([0, 8, buffer.maxByteLength]));
    }
    if (dice.chance(0.15)) return void buffer.transfer?.();
    const isFloat = array instanceof Float64Array || array instanceof Float32Array;
    const value = dice.pick(
      isFloat ? [NaN, Infinity, 0, -1, 1e300, 1e-320, 1e38] : [0, 0, 1, 1, 2, 3, 255, -1, 2 ** 31],
    );
    const item = array.BYTES_PER_ELEMENT === 8 && !isFloat ? BigInt(value) : value;
    if (length === 0) return;
    dice.pick([
      () => array.fill(item),
      () => array.reverse(),
      () => array[dice.integer(0, length - 1)] = item,
    ])();
  }

  /** A copy of the arguments, or of a list or options among them, with one part wrong. */
  spoilt(whole, first = 0) {
    const { dice } = this;
    const copy = Array.isArray(whole) ? [...whole] : { ...whole };
    const key = dice.pick(Object.keys(whole).slice(first));
    if (key === undefined) return copy;
    const part = whole[key];
    if (isPlain(part) && dice.chance(0.7)) {
      copy[key] = this.spoilt(part);
      return copy;
    }
    if (whole !== this.operands && dice.chance(0.15)) {
      const get = () => (this.interfere(), part);
      return Object.defineProperty(copy, key, { get, enumerable: true });
    }
    const interfere = () => this.interfere();
    copy[key] = dice.pick([
      () => dice.pick(JUNK),
      () =>
        dice.pick(EFFORTS.includes(key) || typeof part !== "number" ? [[], {}, interfere] : HUGE),
      () => dice.pick(this.#objects),
      () => dice.pick(this.operands),
      () =>
        Array.isArray(part)
          ? dice.pick([part.slice(1), [...part, part[0]], meddling(part, interfere)])
          : part,
    ])();
    return copy;
  }

  dispose() {
    for (const object of this.#objects) object.dispose?.();
  }
}

function* meddling(items, interfere) {
  yield* items;
  interfere();
}
