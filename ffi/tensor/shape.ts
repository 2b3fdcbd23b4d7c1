import { checkList, checkSize } from "../native/arguments.ts";
import { MAX_ORDER } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";

interface HasShape {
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
