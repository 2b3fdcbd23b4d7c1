type StructClass<T extends Struct> = {
  new (buffer?: ArrayBuffer, offset?: number): T;
  readonly byteLength: number;
};

/** The key of the method by which a container checks itself and gives its C struct. */
export const NATIVE: unique symbol = Symbol("native struct");

/** A pointer keeps its struct alive, and through `holds`, the memory that the struct names. */
const pointees = new WeakMap<Deno.PointerObject, Struct>();

/**
 * A C struct in JavaScript memory. The generated subclasses name its fields.
 * @internal
 */
export class Struct {
  static readonly byteLength: number = 0;
  /** Whatever owns the addresses stored in this struct. */
  holds: unknown;
  readonly #view: DataView<ArrayBuffer>;
  #pointer: Deno.PointerObject | undefined;

  constructor(buffer: ArrayBuffer = new ArrayBuffer(new.target.byteLength), offset: number = 0) {
    this.#view = new DataView(buffer, offset, new.target.byteLength || undefined);
  }

  /** A C array of copies of `items`, with zeros in place of the missing ones. */
  static pack<T extends Struct>(Item: StructClass<T>, items: readonly (T | undefined)[]): Struct {
    const buffer = new ArrayBuffer(Math.max(1, items.length) * Item.byteLength);
    items.forEach((item, at) => item && new Item(buffer, at * Item.byteLength).copyFrom(item));
    const packed = new Struct(buffer);
    packed.holds = items;
    return packed;
  }

  get pointer(): Deno.PointerObject {
    if (this.#pointer === undefined) {
      this.#pointer = Deno.UnsafePointer.of(this.#view)!;
      pointees.set(this.#pointer, this);
    }
    return this.#pointer;
  }

  copyFrom(other: this): void {
    const length = this.#view.byteLength;
    this.list(Uint8Array, 0, length).set(other.list(Uint8Array, 0, length));
  }

  protected member<T extends Struct>(Member: StructClass<T>, offset: number): T {
    return new Member(this.#view.buffer, this.#view.byteOffset + offset);
  }

  protected list<T>(
    Items: new (buffer: ArrayBuffer, offset: number, length: number) => T,
    offset: number,
    length: number,
  ): T {
    return new Items(this.#view.buffer, this.#view.byteOffset + offset, length);
  }

  protected getText(offset: number, length: number): string {
    const bytes = this.list(Uint8Array, offset, length);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }

  protected setText(offset: number, length: number, value: string): void {
    const bytes = this.list(Uint8Array, offset, length).fill(0);
    new TextEncoder().encodeInto(value, bytes.subarray(0, length - 1));
  }

  // Sizes and addresses are below 2^53, so they cross as numbers, which is faster than BigInt.
  protected getU64(offset: number): number {
    return this.getU32(offset) + this.getU32(offset + 4) * 2 ** 32;
  }

  protected setU64(offset: number, value: number): void {
    this.setU32(offset, value);
    this.setU32(offset + 4, value / 2 ** 32);
  }

  protected getU32(offset: number): number {
    return this.#view.getUint32(offset, true);
  }

  protected setU32(offset: number, value: number): void {
    this.#view.setUint32(offset, value, true);
  }

  protected getI32(offset: number): number {
    return this.#view.getInt32(offset, true);
  }

  protected setI32(offset: number, value: number): void {
    this.#view.setInt32(offset, value, true);
  }

  protected getF64(offset: number): number {
    return this.#view.getFloat64(offset, true);
  }

  protected setF64(offset: number, value: number): void {
    this.#view.setFloat64(offset, value, true);
  }
}

export function addressOf(pointer: Deno.PointerValue): number {
  return Number(Deno.UnsafePointer.value(pointer));
}

/** Calls a C function that stores an opaque handle through its first argument. */
export function createHandle(
  create: (out: BigUint64Array<ArrayBuffer>) => void,
): Deno.PointerValue {
  const out = new BigUint64Array(1);
  create(out);
  return Deno.UnsafePointer.create(out[0]);
}

/** The name that a generated enum gives to `code`. */
export function nameOfCode<Name extends string>(codes: Record<Name, number>, code: number): Name {
  return (Object.keys(codes) as Name[]).find((name) => codes[name] === code)!;
}
