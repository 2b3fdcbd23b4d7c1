// The habits of HighFM and MOCCA, in the forms that docs/names.md gives them.
import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  AlignedArray,
  ALL,
  CooMatrix,
  CsrMatrix,
  DataMap,
  DTypeError,
  HicooMatrix,
  IndexError,
  LengthError,
  Matrix,
  SparseVector,
  StaleError,
  Triangular,
  ValueError,
  Vector,
} from "../../mod.ts";

const ROWS = [[1, 0, 2], [0, 3, 4], [5, 0, 0]];
const OWNERS = [
  ...[AlignedArray, Vector, SparseVector].map((Class) => [Class, [1, 0, 2], [9]]),
  ...[Matrix, Triangular, CsrMatrix, CooMatrix, HicooMatrix].map((Class) => [Class, ROWS, [[9]]]),
];
const memoryOf = (container) => container.data ?? container.values;

Deno.test("moveFrom takes the other's memory, empties it, and frees its own", () => {
  for (const [Class, contents, other] of OWNERS) {
    const [source, target] = [Class.from(contents), Class.from(other)];
    const [expected, taken, old] = [source.toArray(), memoryOf(source), memoryOf(target)];
    target.moveFrom(source);
    assert(memoryOf(target).buffer === taken.buffer, Class.name);
    assertEquals([target.toArray(), source.size, old.length], [expected, 0, 0], Class.name);
    assertEquals(target.moveFrom(target).toArray(), expected);
    assertEquals(source.assign(other).toArray(), other);
  }
});

Deno.test("a refused moveFrom changes neither container", () => {
  for (const [Class, contents, other] of OWNERS) {
    const [source, target] = [Class.from(contents), Class.from(other)];
    const expected = source.toArray();
    assertThrows(() => Class.from(other, { dtype: "f32" }).moveFrom(source), DTypeError);
    assertThrows(() => target.moveFrom(contents), ValueError);
    if (Class.map) {
      assertThrows(() => target.moveFrom(Class.map(source)), LengthError, "map");
      assertThrows(() => Class.map(target).moveFrom(source), LengthError, "map");
    }
    assertEquals([source.toArray(), target.toArray()], [expected, other]);
  }
});

Deno.test("assign copies what move gave, so that it and the target's views stay usable", () => {
  const [moved, target] = [Vector.from([1, 2]).move(), Vector.zeros(2)];
  const view = target.slice([1, 2]);
  target.assign(moved).set(0, 7);
  assertEquals([moved.toArray(), view.toArray()], [[1, 2], [2]]);
});

Deno.test("map duplicates a map, and clone copies it", () => {
  const A = CsrMatrix.from(ROWS);
  const [duplicate, copy] = [SparseVector.map(A.row(1)), A.row(1).clone()];
  duplicate.set(1, 8);
  assertEquals([A.get(1, 1), copy.get(1), duplicate.isOwner, copy.isOwner], [8, 3, false, true]);
});

Deno.test("slice takes one row or column of a sparse matrix, as it does of a dense one", () => {
  for (const Class of [CsrMatrix, CooMatrix, HicooMatrix]) {
    const [A, dense] = [Class.from(ROWS), Matrix.from(ROWS)];
    for (
      const given of [[1, ALL], [1], [0, [0, 3, 2]], [1, [1, 1]], [ALL, 2], [[1, 3], 0], [1, 2]]
    ) {
      assert(A.slice(...given) instanceof SparseVector);
      assertEquals(A.slice(...given).toArray(), dense.slice(...given).toArray());
    }
    for (const given of [[3, ALL], [-1, ALL], [0, [0, 4]], [ALL, 0.5], [0, 3]]) {
      assertThrows(() => A.slice(...given), IndexError);
    }
  }
  const A = CsrMatrix.from(ROWS);
  A.slice(1, ALL).setAt(0, 8);
  assertEquals(A.get(1, 1), 8);
});

Deno.test("an array's compact struct shares its memory, and makes arrays, maps and vectors", () => {
  for (const [dtype, elements] of [["f32", [1, 2]], ["c128", [{ re: 1, im: 2 }]], ["i64", []]]) {
    const array = AlignedArray.from(elements, { dtype });
    const struct = array.matrixData();
    assertEquals([struct.size, struct.dtype, struct.location], [elements.length, dtype, "host"]);
    const { data: _, ...byPointer } = struct;
    const copies = [AlignedArray.from(struct), AlignedArray.from(byPointer), Vector.from(struct)];
    const maps = [new DataMap(struct), new DataMap(byPointer), Vector.map(struct)];
    array.fill(5);
    for (const copy of copies) assertEquals([copy.toArray(), copy.dtype], [elements, dtype]);
    for (const map of maps) assertEquals(map.toArray(), array.toArray());
  }
  const array = AlignedArray.from([1, 2]);
  const struct = array.matrixData();
  assertThrows(() => new DataMap({ ...struct, size: 3 }), LengthError);
  array.dispose();
  assertThrows(() => AlignedArray.from(struct), StaleError);
});

Deno.test("fill with a size gives that many copies, and a map must have that size", () => {
  assertEquals(Vector.from([1]).fill(3, 7).toArray(), [7, 7, 7]);
  for (const map of [Vector.map(new Float64Array(2)), new DataMap(new Float64Array(2))]) {
    assertEquals(map.fill(2, 7).toArray(), [7, 7]);
    assertThrows(() => map.fill(3, 1), LengthError);
    assertEquals(map.fill(4).toArray(), [4, 4]);
  }
});
