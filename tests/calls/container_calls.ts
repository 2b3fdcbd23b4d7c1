// The arguments of each constructor, static function and method of the containers. A method's first
// argument is its receiver.
import * as lacuna from "../../mod.ts";

const { CooMatrix, CsrMatrix, DataMap, HicooMatrix, Matrix, SparseVector, Triangular, Vector } =
  lacuna;

/** `plain` lists the methods that take no argument. */
export function methods(owner, receiver, plain, others = {}) {
  const names = plain.match(/\S+/g) ?? [];
  return Object.fromEntries([...names.map((name) => [name, () => []]), ...Object.entries(others)]
    .map(([name, rest]) => [`${owner}#${name}`, (g) => [receiver(g), ...rest(g)]]));
}

const typed = (g) => ({ dtype: g.dtype });
const anyDType = (g) => ({ dtype: g.pick(g.dtype, g.real, "i32", "i64"), fill: g.maybe(() => 1) });
const cell = (g) => [g.index(), g.index(g.m)];
const host = () => ["host"];
const FIXED = new Float64Array(64);
const fixedMemory = () => [Deno.UnsafePointer.of(FIXED), 8];

const STORAGE = {
  "new AlignedArray": (g) => [g.size(), { dtype: g.pick(g.dtype, "u8", "u32", "u64"), fill: 1 }],
  "AlignedArray.from": (g) => [g.pick(g.numbers(), g.typed(), g.array(), g.matrix()), typed(g)],
  "AlignedArray.fromPointer": fixedMemory,
  "new DataMap": (g) => [g.typed(), { ...typed(g), offset: g.index(), size: 1 }],
  "DataMap.fromPointer": fixedMemory,
  "DataMap#mapToPointer": () => [new DataMap(), ...fixedMemory()],
  ...methods(
    "Elements",
    (g) => g.flag() ? g.array() : g.map(),
    "toArray toJSON matrixData dispose",
    {
      get: (g) => [g.index()],
      set: (g) => [g.index(), g.scalar()],
      fill: (g) => [g.scalar()],
    },
  ),
  ...methods("AlignedArray", (g) => g.array(), "pop clear deallocate clone move", {
    fill: (g) => [g.size(), 2],
    assign: (g) => [g.flag() ? g.numbers(g.size()) : g.map()],
    append: (g) => [g.flag() ? g.numbers(g.size()) : g.map()],
    push: (g) => [g.scalar()],
    resize: (g) => [g.size()],
    reserve: (g) => [g.size()],
    swap: (g) => [g.array()],
    moveFrom: (g) => [g.array()],
    to: host,
  }),
  "AlignedArray#shrinkToFit": (g) => [g.array().reserve(3000)],
  ...methods("DataMap", (g) => g.map(), "clone", {
    mapTo: (g) => [g.typed(), { offset: g.index() }],
    fill: (g) => [g.n, 2],
    assign: (g) => [g.flag() ? g.numbers() : g.map()],
  }),
};

const DENSE = {
  "new Vector": (g) => [g.size(), { ...anyDType(g), orientation: g.pick("row", "column") }],
  "Vector.zeros": (g) => [g.size(), typed(g)],
  "Vector.linspace": (g) => [0, 1, g.size(), typed(g)],
  "Vector.from": (g) => [g.pick(g.numbers(), g.vector(), g.sparseVector()), typed(g)],
  "Vector.map": (g) => [g.typed(), { ...typed(g), stride: g.m, size: g.n, offset: 0 }],
  "new Matrix": (g) => [g.size(), g.m, anyDType(g)],
  "Matrix.zeros": (g) => [g.n, g.size(), typed(g)],
  "Matrix.identity": (g) => [g.n, typed(g)],
  "Matrix.diagonal": (g) => [g.vector()],
  "Matrix.from": (g) => [g.pick(g.operand(), [g.numbers(), g.numbers()], g.triangular())],
  "Matrix.map": (
    g,
  ) => [g.typed(), { ...typed(g), rows: g.n, cols: g.m, stride: 1, columnStride: g.n }],
  "new Triangular": (g) => [g.n, { ...typed(g), triangle: "upper" }],
  "Triangular.from": (g) => [g.operand(g.n, g.n), { unitDiagonal: g.flag() }],
  "Triangular.map": (g) => [g.matrix(g.n, g.n), { triangle: "upper" }],
  ...methods(
    "Dense",
    (g) => g.flag() ? g.ownVector() : g.ownMatrix(),
    "matrixData values deallocate dispose",
    {
      fill: (g) => [g.scalar()],
    },
  ),
  "Dense#assign": (g) => g.flag() ? [g.matrix(), g.operand()] : [g.vector(), g.operand(g.n, 1)],
  "Dense#swap": (g) => g.flag() ? [g.vector(), g.vector()] : [g.matrix(), g.matrix()],
  "Dense#moveFrom": (g) =>
    g.flag() ? [g.ownVector(), g.ownVector()] : [g.ownMatrix(), g.ownMatrix()],
  "Vector#mapTo": (g) => [Vector.map(undefined, typed(g)), g.typed(), { stride: 2 }],
  ...methods("Vector", (g) => g.vector(), "transpose clone toArray toJSON toString", {
    get: (g) => [g.index()],
    set: (g) => [g.index(), g.scalar()],
    slice: (g) => [g.range()],
    to: host,
  }),
  ...methods("Vector", (g) => g.ownVector(), "shrinkToFit clear pop move", {
    resize: (g) => [g.size(), g.scalar()],
    safeResize: (g) => [g.size(), g.scalar()],
    reshape: (g) => [g.m],
    fill: (g) => [g.size(), g.scalar()],
    reserve: (g) => [g.size()],
    push: (g) => [g.scalar()],
    append: (g) => [g.flag() ? g.numbers(g.size()) : g.vector()],
  }),
  "Matrix#mapTo": (g) => [Matrix.map(undefined, typed(g)), g.matrix()],
  ...methods("Matrix", (g) => g.matrix(), "transpose clone toArray toJSON toString", {
    get: cell,
    set: (g) => [...cell(g), g.scalar()],
    slice: (g) => [g.range(), g.flag() ? g.range(g.m) : g.index(g.m)],
    row: (g) => [g.index()],
    column: (g) => [g.index(g.m)],
    diagonal: (g) => [-g.index()],
    to: host,
  }),
  ...methods("Matrix", (g) => g.ownMatrix(), "move", {
    resize: (g) => [g.size(), g.m, g.scalar()],
    safeResize: (g) => [g.size(), g.m, g.scalar()],
    reshape: (g) => [g.pick(g.m, 300), g.pick(1, 3)],
  }),
  "Triangular#mapTo": (g) => [Triangular.map(g.definite()), g.definite()],
  ...methods(
    "Triangular",
    (g) => g.triangular(),
    "matrixData transpose move clone toDense toArray toJSON dispose toString",
    {
      get: cell,
      set: (g) => [...cell(g), g.scalar()],
      fill: (g) => [g.scalar()],
      assign: (g) => [g.operand(...Array(2).fill(g.pick(g.n, 40)))],
      resize: (g) => [g.pick(g.m, 40)],
      safeResize: (g) => [g.pick(g.m, 40)],
      swap: (g) => [g.triangular()],
      moveFrom: (g) => [g.triangular()],
      to: host,
    },
  ),
  ...methods("Expression", (g) => lacuna.expr`abs(${g.operand()})`, "evaluate toArray toJSON"),
};

const statics = (name, rest) => ({
  [`SparseMatrix.${name}`]: (g) => [g.sparseClass(), ...rest(g)],
});
const anySparse = (g) => g.pick(() => g.sparse(), () => g.sparseVector(), () => g.sparseMap())();

const SPARSE = {
  ...Object.fromEntries(
    [CsrMatrix, CooMatrix, HicooMatrix].map((
      { name },
    ) => [`new ${name}`, (g) => [g.size(), g.m, typed(g)]]),
  ),
  ...statics("zeros", (g) => [g.size(), g.m, typed(g)]),
  ...statics("identity", (g) => [g.size(), typed(g)]),
  ...statics("diagonal", (g) => [g.vector()]),
  ...statics(
    "banded",
    (g) => [[g.n, g.n], { offsets: [-1, 0], diagonals: [2, g.numbers()] }, typed(g)],
  ),
  ...statics("fromTriplets", (g) => [[g.n, g.m], g.triplets(), { ...typed(g), blockSize: 4 }]),
  ...statics("from", (g) => [g.flag() ? g.operand() : g.sparse().matrixData(), typed(g)]),
  "SparseMatrix.map": (g) => {
    const A = g.sparse();
    return [A.constructor, g.flag() ? A : A.matrixData()];
  },
  "SparseMatrix#mapTo": (g) => [g.sparseMap(CsrMatrix), g.sparse(g.n, g.m, CsrMatrix).matrixData()],
  "Sparse#trust": (g) => [g.sparse().clone()],
  "Sparse#swap": (g) => [0, 1].map(() => g.sparse(g.n, g.m, CooMatrix)),
  "Sparse#moveFrom": (g) => [0, 1].map(() => g.sparse(g.n, g.m, CsrMatrix)),
  ...methods("Sparse", anySparse, "sort clear clone move dispose", { to: host }),
  ...methods(
    "SparseMatrix",
    (g) => g.flag() ? g.sparse().insert(0, 0, 1) : g.sparseMap(),
    "matrixData transpose toCsr toCoo toDense toArray toJSON toString",
    {
      get: cell,
      set: (g) => [...cell(g), g.scalar()],
      insert: (g) => [...cell(g), g.scalar()],
      assign: (g) => [g.operand()],
      resize: (g) => [g.size(), g.m],
      row: (g) => [g.index()],
      column: (g) => [g.index(g.m)],
      slice: (g) => [g.flag() ? g.range() : g.index(), g.range(g.m)],
      diagonal: (g) => [-g.index()],
      lower: (g) => [g.index()],
      upper: (g) => [g.index()],
      permute: (g) => [{ rows: g.permutation(), cols: g.maybe(() => g.permutation(g.m)) }],
      dropZeros: () => [4],
      add: (g) => [g.sparse()],
      subtract: (g) => [g.sparse()],
      multiplyElements: (g) => [g.operand()],
      scale: (g) => [g.scalar()],
      toHicoo: () => [{ blockSize: 2 }],
      nonzeroAt: (g) => [g.index()],
    },
  ),
  "new SparseVector": (g) => [g.size(), typed(g)],
  "SparseVector.from": (
    g,
  ) => [g.flag() ? g.vector() : { cols: g.n, indices: g.permutation(), values: g.numbers() }],
  "SparseVector.map": (g) => [g.sparseVector().matrixData()],
  "SparseVector#mapTo": (g) => [SparseVector.map(g.sparseVector()), g.sparseVector()],
  ...methods(
    "SparseVector",
    (g) => g.sparseVector(),
    "matrixData toDense toArray toJSON toString",
    {
      at: () => [0],
      setAt: (g) => [0, g.scalar()],
      nonzeroAt: () => [0],
      get: (g) => [g.index()],
      set: (g) => [g.index(), g.scalar()],
      insert: (g) => [g.index(), g.scalar()],
      dot: (g) => [g.flag() ? g.vector() : g.sparseVector()],
      slice: (g) => [g.range()],
      assign: (g) => [g.vector()],
      reserve: (g) => [g.size()],
      resize: (g) => [g.size()],
    },
  ),
};

const blocks = (g) => ({ blockSize: g.pick(1, 2, 256), superblockSize: g.maybe(() => 256) });
const other = (g) => [g.flag() ? g.tensor() : 2];
const coordinates = (g) => [g.shape.map((size) => g.index(size))];

const TENSORS = {
  "SparseTensor.from": (g) => [g.shape, g.entries(), {
    dtype: g.real,
    aggregate: g.pick(undefined, "mean"),
    onWarning() {},
  }],
  "SparseTensor.fromDense": (g) => [[g.n, g.m], g.numbers(g.n * g.m), { dtype: g.real }],
  "SparseTensor.fromRecords": (
    g,
  ) => [g.numbers().map((a) => ({ a, b: `${a % 3}` })), {
    modes: ["b", g.hook(({ a }) => a)],
    value: "a",
    onWarning() {},
  }],
  "new DenseTensor": (g) => [[g.n, g.m], g.numbers(g.n * g.m)],
  ...methods("DenseTensor", (g) => g.core(), "norm toCoo toJSON dispose", {
    get: (g) => [g.shape.map(() => 0)],
  }),
  "Tensor#trust": (g) => [g.tensor().clone()],
  ...methods(
    "Tensor",
    (g) => g.tensor(),
    "clone toCoo toCsf toDense norm statistics dropEmptySlices toJSON dispose",
    {
      to: host,
      toHicoo: (g) => [blocks(g)],
      toSemiSparse: (g) => [[g.mode()]],
      toSemiHicoo: (g) => [[g.mode()], blocks(g)],
      sliceSizes: (g) => [g.mode()],
      add: (g) => [g.tensor()],
      subtract: (g) => [g.tensor()],
      multiply: other,
      divide: other,
      scale: (g) => [g.scalar()],
      sum: (g) => [g.maybe(() => [g.mode()]), { keepModes: g.flag() }],
      permute: (g) => [g.permutation(g.shape.length)],
      slice: (g) => [g.shape.map((size) => g.range(size)), { keepShape: g.flag() }],
      split: (g) => [4 * g.n, { keepShape: g.flag() }],
    },
  ),
  ...methods("SparseTensor", (g) => g.coo(), "sumDuplicates valueVector", {
    sort: (g) => [
      g.flag() ? g.permutation(g.shape.length) : {
        by: g.pick("mode", "all-but-mode", "row-block", "morton", "hicoo", "shuffle"),
        mode: g.mode(),
        blockSize: 2,
      },
    ],
  }),
  "SparseTensor#ordering": (g) => [g.coo().sort({ by: "morton" })],
  ...methods("CsfTensor", (g) => g.tensor("toCsf"), "", { sortOrderOf: (g) => [g.mode()] }),
  ...methods(
    "BlockedTensor",
    (g) => g.tensor(g.pick("toHicoo", "toSemiHicoo")),
    "superblockStarts",
    { schedule: (g) => [g.mode()] },
  ),
  ...methods("SemiSparseTensor", (g) => g.tensor("toSemiSparse"), "fibres toSemiHicoo"),
  ...methods("SemiHicooTensor", (g) => g.tensor("toSemiHicoo"), "fibres toSemiSparse"),
  "new KruskalTensor": (g) => [g.numbers(g.rank), g.factors()],
  "KruskalTensor.from": (g) => [g.numbers(g.rank), g.factors()],
  "new TuckerTensor": (g) => [g.core(), g.factors()],
  "TuckerTensor.from": (g) => [g.core(), g.factors()],
  ...methods("Model", (g) => g.model(), "norm toDense dispose", {
    get: coordinates,
    valuesAt: (g) => [g.entries().indices],
    top: (g) => [0, g.mode(), 2],
  }),
  ...methods("KruskalTensor", (g) => g.kruskal(), "clone toJSON", {
    rmse: (g) => [g.tensor()],
    to: host,
  }),
  ...methods("TuckerTensor", (g) => g.tucker(), "clone toJSON"),
};

export const CONTAINER_CALLS = { ...STORAGE, ...DENSE, ...SPARSE, ...TENSORS };
