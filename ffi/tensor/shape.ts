import { checkIndex, checkList, checkSize, describe } from "../native/arguments.ts";
import { MAX_ORDER } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";

export interface HasShape {
  order: number;
  readonly shape: BigUint64Array;
}

export function checkOrder(order: number): number {
  if (order >= 1 && order <= MAX_ORDER) return order;
  throw failure("badValue", `Expected a tensor of order 1 to ${MAX_ORDER}, found ${order}`);
}

export function storeShape(struct: HasShape, shape: Iterable<number>): void {
  const sizes = checkList(shape, "mode sizes");
  struct.order = checkOrder(sizes.length);
  struct.shape.set(sizes.map((size, mode) => BigInt(checkSize(size, `size of mode ${mode}`))));
}

export function shapeIn(struct: HasShape): readonly number[] {
  return Object.freeze(Array.from(struct.shape.subarray(0, struct.order), Number));
}

/** `list`, which must have one item for each mode. */
export function checkPerMode<T>(list: Iterable<T>, order: number, what: string): T[] {
  const items = checkList(list, what);
  if (items.length === order) return items;
  throw failure(
    "shapeMismatch",
    `Expected ${order} ${what}, one for each mode, found ${items.length}`,
  );
}

/** Modes below `order`, each at most once. */
export function checkModes(modes: Iterable<number>, order: number, what: string): number[] {
  const list = checkList(modes, what).map((mode) => checkIndex(mode, order, "mode"));
  const repeated = list.find((mode, at) => list.indexOf(mode) !== at);
  if (repeated === undefined) return list;
  throw failure("badValue", `Mode ${repeated} is listed twice in the ${what}`);
}

/** `checkModes`, where a mode's name serves as well as its number. */
export function checkNamedModes(
  modes: Iterable<number | string>,
  { order, modeNames = [] }: { readonly order: number; readonly modeNames?: readonly string[] },
  what: string,
): number[] {
  const numbers = checkList(modes, what).map((mode) => {
    if (typeof mode !== "string") return mode;
    const number = modeNames.indexOf(mode);
    if (number >= 0 && number === modeNames.lastIndexOf(mode)) return number;
    const names = modeNames.length > 0 ? modeNames.map(describe).join(", ") : "none";
    throw failure(
      "outOfRange",
      `Expected the name of one mode in the ${what}, found ${
        describe(mode)
      }; the names are ${names}`,
    );
  });
  return checkModes(numbers, order, what);
}

/** The native form of a set of modes: bit m stands for mode m. */
export function modeSet(modes: readonly number[]): number {
  return modes.reduce((set, mode) => set + 2 ** mode, 0);
}

export function modesIn(set: number, order: number): number[] {
  return Array.from({ length: order }, (_, mode) => mode).filter((mode) => set >>> mode & 1);
}

export function cellCount(shape: readonly number[]): number {
  return checkSize(shape.reduce((product, size) => product * size, 1), "number of cells");
}
