// Valid arguments of every kind. Those of one maker fit together.
import * as lacuna from "../../mod.ts";

const { AlignedArray, CooMatrix, CsrMatrix, DataMap, HicooMatrix, Matrix, Vector } = lacuna;
const { DenseTensor, KruskalTensor, SparseTensor, SparseVector, Triangular, TuckerTensor } = lacuna;

export class Maker {
  /** `pool` may hand out an earlier object in place of a new one. Crowded tensors take the parallel paths. */
  constructor(dice, { folder, pool, edge = dice.mostly(0.7, 4, 9, 20), isCrowded = false }) {
    Object.assign(this, { dice, folder, pool, isCrowded });
    this.dtype = dice.mostly(0.4, "f64", "f32", "c128", "c64");
    this.real = ["f64", "c128"].includes(this.dtype) ? "f64" : "f32";
    this.n = dice.integer(Math.ceil(edge / 2), edge);
    this.m = dice.chance() ? this.n : dice.integer(1, this.n);
    this.rank = dice.integer(1, 2);
    this.shape = dice.list(
      dice.integer(2, 4),
      () => isCrowded ? dice.integer(30, 300) : dice.integer(2, Math.min(edge, 9)),
    );
    this.random = new lacuna.Random(dice.integer(0, 1e6));
  }

  #some(Class, make) {
    return this.pool?.offer(Class) ?? this.#noted(make());
  }

  #noted(made) {
    this.pool?.add(made);
    return made;
  }

  pick(...choices) {
    return this.dice.pick(choices);
  }

  maybe(make) {
    return this.dice.chance() ? make() : undefined;
  }

  flag() {
    return this.dice.chance();
  }

  index(size = this.n) {
    return this.dice.integer(0, size - 1);
  }

  size() {
    return this.pick(0, this.n, this.m, 1025);
  }

  scalar() {
    return this.pick(0, 1, -2.5);
  }

  numbers(length = this.n) {
    return this.dice.list(length, () => this.dice.integer(1, 9));
  }

  range(size = this.n) {
    const start = this.index(size);
    return this.pick(lacuna.ALL, [start, size], [0, start], [start, size, 2]);
  }

  permutation(size = this.n) {
    return this.dice.shuffled(Array(size).keys());
  }

  mode() {
    return this.index(this.shape.length);
  }

  /** Plain, resizable or shared, or else one that a container already uses. */
  buffer(bytes = 16 * this.n * this.n) {
    const { buffer, byteOffset } = this.pool?.offer(Object.getPrototypeOf(Uint8Array)) ?? {};
    if (buffer?.byteLength >= byteOffset + bytes && byteOffset % 8 === 0) {
      return { buffer, byteOffset };
    }
    const made = this.pick(
      () => new ArrayBuffer(bytes),
      () => new ArrayBuffer(bytes, { maxByteLength: 2 * bytes }),
      () => new SharedArrayBuffer(bytes),
    )();
    return this.#noted(new Uint8Array(made));
  }

  typed(length = this.n * this.n, dtype = this.dtype) {
    const Items = ["f64", "c128"].includes(dtype) ? Float64Array : Float32Array;
    const count = length * (dtype[0] === "c" ? 2 : 1);
    const { buffer, byteOffset } = this.buffer(count * Items.BYTES_PER_ELEMENT);
    return new Items(buffer, byteOffset, count);
  }

  array() {
    return this.#some(AlignedArray, () => AlignedArray.from(this.numbers(), { dtype: this.dtype }));
  }

  map() {
    return this.#some(
      DataMap,
      () => new DataMap(this.flag() ? this.array() : this.typed(this.n), { dtype: this.dtype }),
    );
  }

  ownMatrix(rows = this.n, cols = this.m, dtype = this.dtype) {
    return this.#some(Matrix, () => this.random.uniform(new Matrix(rows, cols, { dtype })));
  }

  matrix(rows = this.n, cols = this.m, dtype = this.dtype) {
    return this.#some(
      Matrix,
      this.pick(
        () => this.ownMatrix(rows, cols, dtype),
        () => this.ownMatrix(cols, rows, dtype).transpose(),
        () => this.ownMatrix(rows + 1, 2 * cols, dtype).slice([1, rows + 1], [0, 2 * cols, 2]),
        () => Matrix.map(this.typed(rows * cols, dtype), { rows, cols, dtype }),
      ),
    );
  }

  /** Symmetric, positive definite and mostly zero. */
  definite(dtype = this.dtype) {
    return this.#some(Matrix, () => {
      const A = Matrix.identity(this.n, { dtype }).assign(0);
      A.diagonal().assign(this.numbers().map((x) => 3 + x / 9));
      for (const offset of [-1, 1]) A.diagonal(offset).fill(-1);
      return A;
    });
  }

  ownVector(size = this.n, dtype = this.dtype) {
    return this.#some(Vector, () => Vector.from(this.numbers(size), { dtype }));
  }

  vector(size = this.n, dtype = this.dtype) {
    return this.#some(
      Vector,
      this.pick(
        () => this.ownVector(size, dtype),
        () => this.ownMatrix(size, 2, dtype).column(1),
        () => Vector.map(this.typed(size, dtype), { dtype }),
      ),
    );
  }

  /** A right side, or a result, with one column or two. */
  side(size = this.n) {
    return this.flag() ? this.vector(size) : this.matrix(size, 2);
  }

  triangular() {
    const options = { triangle: this.pick("lower", "upper"), unitDiagonal: this.flag() };
    return this.#some(Triangular, () => Triangular.from(this.definite(), options));
  }

  sparseClass() {
    return this.pick(CsrMatrix, CsrMatrix, CooMatrix, HicooMatrix);
  }

  triplets(rows = this.n, cols = this.m) {
    const count = this.dice.integer(0, 4 * rows);
    const indices = (size) => this.dice.list(count, () => this.index(size));
    return { rows: indices(rows), cols: indices(cols), values: this.numbers(count) };
  }

  sparse(rows = this.n, cols = this.m, Class = this.sparseClass()) {
    const options = { dtype: this.dtype, blockSize: this.pick(2, 256) };
    return this.#some(
      Class,
      () => Class.fromTriplets([rows, cols], this.triplets(rows, cols), options),
    );
  }

  /** Over the arrays of another matrix. */
  sparseMap(Class = this.sparseClass()) {
    return this.#noted(Class.map(this.sparse(this.n, this.m, Class).matrixData()));
  }

  sparseDefinite(dtype = this.dtype) {
    const Class = this.sparseClass();
    return this.#some(Class, () => Class.from(this.definite(dtype)));
  }

  sparseVector() {
    return this.#some(
      SparseVector,
      () => SparseVector.from(this.numbers().map((x) => x % 2 * x), { dtype: this.dtype }),
    );
  }

  operand(rows = this.n, cols = this.m) {
    return this.pick(
      () => this.matrix(rows, cols),
      () => this.sparse(rows, cols),
      () => lacuna.expr`2 * ${this.sparse(cols, rows)}' - ${this.sparse(rows, cols)}`,
      () =>
        lacuna.expr`${this.sparse(rows, rows)} * ${this.matrix(rows, rows)} @ ${
          this.matrix(rows, cols)
        } + 1`,
    )();
  }

  /** A callback, which the pool may use to do harm in the middle of a call. */
  hook(work = () => {}) {
    return (...given) => {
      const result = work(...given);
      this.pool?.interfere(given);
      return result;
    };
  }

  operator() {
    if (this.dice.chance(0.7)) return this.flag() ? this.sparseDefinite() : this.definite();
    const A = this.sparseDefinite();
    const apply = this.hook((x, out) => lacuna.matmul(A, x, { out }));
    return { shape: [this.n, this.n], dtype: this.dtype, apply, applyAdjoint: apply };
  }

  entries(shape = this.shape) {
    const count = this.isCrowded ? 40_000 : this.dice.integer(3, 12 * this.n);
    const labels = this.maybe(() => shape.map((size) => this.dice.list(size, String)));
    const indices = shape.map((size) => this.dice.list(count, () => this.index(size)));
    return { indices, values: this.numbers(count), labels };
  }

  coo(shape = this.shape) {
    return this.#some(SparseTensor, () => {
      const X = SparseTensor.from(shape, this.entries(shape), { dtype: this.real });
      return this.flag() ? X : X.sort({ by: "shuffle" });
    });
  }

  /** A tensor in any format, or in the one that a method of this name gives. */
  tensor(
    conversion = this.pick(
      "",
      "",
      "toCsf",
      "toHicoo",
      ...this.isCrowded ? [] : ["toSemiSparse", "toSemiHicoo"],
    ),
  ) {
    const X = this.#converted(conversion);
    // A tensor that has shown its indices checks them again at each use.
    if (this.dice.chance(0.3)) void (X.indices ?? X.blockIndices);
    return X;
  }

  #converted(conversion) {
    if (conversion === "") return this.coo();
    const blocks = { blockSize: this.pick(2, 128) };
    const given = conversion.includes("Semi") ? [[this.mode()], blocks] : [blocks];
    return this.#some(
      lacuna[`${conversion.slice(2)}Tensor`],
      () => this.coo()[conversion](...given),
    );
  }

  factors() {
    return this.shape.map((size) => this.matrix(size, this.rank, this.real));
  }

  core() {
    const { rank, shape: { length } } = this;
    return this.#some(
      DenseTensor,
      () =>
        new DenseTensor(Array(length).fill(rank), this.numbers(rank ** length), {
          dtype: this.real,
        }),
    );
  }

  kruskal() {
    const factors = () => this.shape.map((size) => this.ownMatrix(size, this.rank, this.real));
    return this.#some(KruskalTensor, () => new KruskalTensor(this.numbers(this.rank), factors()));
  }

  tucker() {
    return this.#some(TuckerTensor, () => new TuckerTensor(this.core(), this.factors()));
  }

  model() {
    return this.flag() ? this.kruskal() : this.tucker();
  }

  /** What `make` gives, or an earlier object of that class. */
  made(Class, make) {
    return this.#some(Class, make);
  }

  path(...suffixes) {
    return `${this.folder}/${this.dice.integer(0, 3)}${this.dice.pick(suffixes)}`;
  }

  bytes(lines) {
    return this.#noted(new TextEncoder().encode(lines.join("\n")));
  }
}
