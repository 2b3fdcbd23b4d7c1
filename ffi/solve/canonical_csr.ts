// A sparse operand in the form that the solvers read.
import type { Node } from "../dense/expression/node.ts";
import { isAllFinite } from "../dense/factor/operands.ts";
import type { Temporaries } from "../dense/temporaries.ts";
import { checkpoint } from "../native/checkpoint.ts";
import { SparseMatrixStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { usesSinceUserCode } from "../native/user_code.ts";
import { storageOf } from "../sparse/algebra.ts";
import { coordinatesAt } from "../sparse/lookup.ts";
import { CSR, type Storage } from "../sparse/storage.ts";
import { codecOf } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";

/** A smaller matrix stays in cache, and a solve with fewer products would not repay the look. */
const [FREEZING_NONZEROS, FREEZING_PRODUCTS] = [2 ** 14, 3];

/** The node's value with sorted rows and finite values: the operand's own storage, if it has that form. */
export function canonicalCsr(node: Node, temporaries: Temporaries): Storage {
  const given = storageOf(node, temporaries);
  const storage = given.format === "csr" && given.struct.canonical
    ? given
    : temporaries.keep(given.converted(CSR));
  if (isAllFinite(storage.valueView)) return storage;
  if (storage.location === "device") {
    throw failure("badValue", "Expected finite values, found NaN or infinity");
  }
  const { values } = storage.arrays;
  const slot = values.findIndex((value) => !Number.isFinite(value));
  const [row, column] = coordinatesAt(storage, Math.floor(slot / codecOf(storage.dtype).parts));
  throw failure(
    "badValue",
    `Expected finite values, found ${values[slot]} in row ${row}, column ${column}`,
  );
}

/**
 * Gives the matrix's pointer for each step of an iteration. It checks the indices at the first use,
 * when all the options have been read, and again whenever a user's code has run. While none does,
 * `isForProducts` also notes the rows that repeat the values above, so that products can skip them.
 */
export function pointerSource(
  storage: Storage,
  { isForProducts = false } = {},
): () => Deno.PointerObject {
  const countUse = usesSinceUserCode();
  const freezes = isForProducts && storage.location === "host" && storage.nnz >= FREEZING_NONZEROS;
  let isFirstCheck = true;
  let frozen: SparseMatrixStruct | undefined;
  return () => {
    checkpoint();
    const uses = countUse();
    if (uses === 0) {
      const { pointer } = storage;
      storage.inspect(isFirstCheck);
      [isFirstCheck, frozen] = [false, undefined];
      return pointer;
    }
    const { pointer } = storage.liveStruct;
    if (!freezes || uses < FREEZING_PRODUCTS) return pointer;
    return (frozen ??= frozenMap(pointer, storage.rows)).pointer;
  };
}

function frozenMap(matrix: Deno.PointerObject, rows: number): SparseMatrixStruct {
  const map = new SparseMatrixStruct();
  const codec = codecOf("u64");
  const words = map.holds = codec.allocate(2 * (Math.floor(rows / 64) + 1));
  check(native.lacuna_sparse_freeze(map.pointer, matrix, mapStruct(words, codec).pointer));
  return map;
}
