// The arguments of each public function, and of the methods of what the functions return.
import * as lacuna from "../../mod.ts";
import { methods } from "./container_calls.ts";

const { IncompleteFactors, JacobiPreconditioner, Random } = lacuna;

const all = (names, make) => Object.fromEntries(names.split(" ").map((name) => [name, make]));
const terms = (g) => ({ alpha: g.scalar(), beta: g.scalar(), conjugate: g.flag() });
const each = (g) => g.maybe(() => ({ each: g.pick("row", "column") }));
const square = (g) => g.flag() ? g.definite() : g.triangular();
const sideAndOut = (g, options = {}) => {
  const b = g.side();
  return [b, { ...options, out: g.maybe(() => b) }];
};

const DENSE = {
  dot: (g) => [g.vector(), g.vector(), { conjugate: g.flag() }],
  axpy: (g) => [g.scalar(), g.vector(), g.vector()],
  gemv: (g) => [g.matrix(), g.vector(g.m), g.vector(), terms(g)],
  ger: (g) => [g.vector(), g.vector(g.m), g.matrix(), terms(g)],
  gemm: (g) => [g.matrix(), g.matrix(g.m, g.n), g.matrix(g.n, g.n), terms(g)],
  syrk: (g) => [g.matrix(), g.matrix(g.n, g.n), { ...terms(g), triangle: g.maybe(() => "upper") }],
  ...all("trmm trsm", (g) => [g.triangular(), g.side(), { alpha: 2 }]),
  expr: (g) => [["sin(", ") * 2 + ", " @ ", ""], g.matrix(), g.operand(), g.operand(g.m, g.m)],
  ...all("sum product mean", (g) => [g.operand(), each(g)]),
  ...all("min max argMin argMax", (g) => [lacuna.expr`abs(${g.operand()})`, each(g)]),
  norm: (g) => [g.operand(), { order: g.pick(undefined, 1, Infinity, "max"), ...each(g) }],
  matmul: (g) =>
    g.flag()
      ? [g.operand(), g.operand(g.m, g.n), { out: g.maybe(() => g.matrix(g.n, g.n)) }]
      : [g.operand(), g.vector(g.m), { out: g.maybe(() => g.vector()) }],
  ...all("lu qr pseudoInverse matrixRank", (g) => [g.matrix()]),
  ...all("cholesky expm sqrtm cosm sinm", (g) => [g.definite()]),
  ...all("inverse determinant conditionEstimate", (g) => [square(g)]),
  svd: (g) => [g.matrix(), { full: g.flag(), vectors: g.flag() }],
  symmetricEigen: (g) => [g.definite(), { vectors: g.flag() }],
  eigen: (g) => [g.matrix(g.n, g.n), { vectors: g.flag() }],
  solve: (g) => [g.flag() ? square(g) : g.sparseDefinite(), ...sideAndOut(g)],
  leastSquares: (g) => g.flag() ? [g.matrix(), g.side()] : [g.matrix(g.m, g.n), g.side(g.m)],
  "new LuFactorization": (g) => [g.matrix()],
  "new QrFactorization": (g) => [g.matrix()],
  "new CholeskyFactorization": (g) => [g.definite(), { triangle: "upper" }],
  ...methods("Factorization", (g) => factored(g, g.pick("lu", "qr", "cholesky")), "dispose"),
  ...methods(
    "SquareFactorization",
    (g) => factored(g, g.pick("lu", "cholesky")),
    "inverse determinant logDeterminant conditionEstimate",
    {
      solve: (g) => sideAndOut(g, { adjoint: g.flag() }),
    },
  ),
  ...methods("LuFactorization", (g) => factored(g, "lu"), "lower upper permutation toJSON"),
  ...methods("CholeskyFactorization", (g) => factored(g, "cholesky"), "lower toJSON"),
  ...methods("QrFactorization", (g) => factored(g, "qr"), "conditionEstimate toJSON", {
    ...all("q r", (g) => [{ full: g.flag() }]),
    ...all("applyQ solve", (g) => sideAndOut(g, { adjoint: g.flag() })),
  }),
  "new Random": (
    g,
  ) => [g.index(), { algorithm: g.pick("pcg64-dxsm", "xoshiro256++", "splitmix64"), stream: 1 }],
  ...methods(
    "Random",
    (g) => g.made(Random, () => new Random(g.index())),
    "clone nextUint64 nextUniform",
    {
      ...all("spawn nextInteger permutation", (g) => [g.n]),
      ...all(
        "uniform normal exponential shuffle",
        (g) => [g.pick(g.matrix(), g.vector(), g.typed()), { high: 2, deviation: 2, rate: 2 }],
      ),
    },
  ),
};

function factored(g, method) {
  const Class = lacuna[`${method[0].toUpperCase()}${method.slice(1)}Factorization`];
  return g.made(Class, () => lacuna[method](g.definite()));
}

const jacobi = (g) => g.made(JacobiPreconditioner, () => lacuna.jacobi(g.definite()));
const incomplete = (g) => g.made(IncompleteFactors, () => lacuna.incompleteLu(g.definite()));
const solving = (g, preconditioner) => ({
  maxIterations: 4,
  restart: 3,
  tolerance: 1e-4,
  init: g.maybe(() => g.vector()),
  onProgress: g.maybe(() => g.hook()),
  preconditioner,
});
const searching = (g) => ({ count: 1, maxIterations: 12, tolerance: 1e-3, seed: g.index() });

const SPARSE = {
  ...all("verticalStack horizontalStack blockDiagonal", (g) => [[g.sparse(), g.sparse()]]),
  blockMatrix: (g) => [[[g.sparse(), g.sparse()], [null, g.sparse()]]],
  ...all(
    "reverseCuthillMcKee jacobi incompleteCholesky incompleteLu sparseLu",
    (g) => [g.sparseDefinite()],
  ),
  "new SparseLu": (g) => [g.sparseDefinite()],
  ...methods(
    "SparseLu",
    (g) => g.made(lacuna.SparseLu, () => lacuna.sparseLu(g.sparseDefinite())),
    "dispose",
    { solve: sideAndOut },
  ),
  "new JacobiPreconditioner": (g) => [g.vector()],
  "new IncompleteFactors": (g) => [g.sparseDefinite(), g.sparseDefinite()],
  ...methods("JacobiPreconditioner", jacobi, "dispose"),
  ...methods("IncompleteFactors", incomplete, "dispose"),
  solveTriangular: (
    g,
  ) => [g.sparseDefinite(), ...sideAndOut(g, { triangle: g.pick("lower", "upper") })],
  ...all("cg minres bicgstab gmres", (g) => [
    g.operator(),
    g.vector(),
    solving(
      g,
      g.pick(
        () => undefined,
        () => g.pick("jacobi", "ic0", "ilu0"),
        jacobi,
        incomplete,
        () => g.hook((r) => r),
      )(g),
    ),
  ]),
  lsqr: (g) => [g.operator(), g.vector(), solving(g, g.maybe(() => "jacobi"))],
  ...all(
    "partialSymmetricEigen partialEigen",
    (g) =>
      g.flag()
        ? [g.operator(), searching(g)]
        : [g.sparseDefinite(), { ...searching(g), near: 0.1 }],
  ),
  partialSvd: (g) => [g.operator(), searching(g)],
  expmMultiply: (g) => [g.sparseDefinite(), g.side(), { t: 0.01, maxProducts: 500 }],
  functionMultiply: (
    g,
  ) => [g.operator(), g.vector(), g.pick("exp", "sqrt", g.hook((H) => H)), {
    maxIterations: 4,
    restart: 2,
  }],
  monteCarloMultiply: (
    g,
  ) => [g.sparseDefinite(g.real), g.vector(g.n, g.real), [1, 1, 1, 1], { walks: 8, t: 0.1 }],
  monteCarloDiagonal: (
    g,
  ) => [g.sparseDefinite(g.real), g.pick([1, 1, 1, 1], "exp"), { walks: 8, t: 0.1 }],
};

const generating = (g) => ({ nnz: g.dice.integer(1, 4), seed: g.index(), dtype: g.real });
const iterating = (g) => ({
  maxIterations: 2,
  seed: g.index(),
  onProgress: g.maybe(() => g.hook()),
});
const decomposing = (g) => {
  const init = g.maybe(() => g.flag() ? g.kruskal() : g.factors());
  const variant = {
    nonNegative: g.flag(),
    lowMemory: g.flag(),
    heldOut: g.maybe(() => g.flag() ? 0.2 : g.tensor()),
  };
  return {
    ...iterating(g),
    ...variant,
    rank: g.rank,
    init,
    fixedModes: init && g.maybe(() => [0]),
    starts: g.pick(1, 2),
  };
};
const maps = (g) => g.shape.map((size) => g.permutation(size));
const withMode = (make) => (g) => make(g, g.mode());

const TENSORS = {
  ...all("uniformTensor powerLawTensor", (g) => [g.shape, generating(g)]),
  plantedTensor: (
    g,
  ) => [g.shape, { ...generating(g), rank: g.rank, noise: 0.1, absent: g.pick("zero", "unknown") }],
  innerProduct: (g) => [g.tensor(), g.tensor()],
  contract: withMode((
    g,
    mode,
  ) => [g.tensor(), g.tensor(), { modes: Array(2).fill(g.pick([mode], [0, 1])) }]),
  kronecker: (g) => g.flag() ? [g.tensor(), g.tensor()] : [g.sparse(), g.sparse()],
  khatriRao: (g) => g.flag() ? [g.tensor(), g.tensor()] : g.factors().slice(0, 2),
  matricize: (
    g,
  ) => [g.tensor(), g.mode(), {
    on: g.pick("rows", "columns"),
    compact: g.flag(),
    format: g.pick("coo", "csr", "hicoo"),
  }],
  mttkrp: withMode((
    g,
    mode,
  ) => [g.tensor(), g.factors(), mode, {
    out: g.maybe(() => g.matrix(g.shape[mode], g.rank, g.real)),
  }]),
  ttm: withMode((g, mode) => [g.tensor(), g.matrix(g.shape[mode], g.rank, g.real), mode]),
  ttv: withMode((
    g,
    mode,
  ) => [g.tensor(), g.vector(g.shape[mode], g.real), mode, { keepMode: g.flag() }]),
  reorder: (
    g,
  ) => [
    g.tensor(),
    g.flag() ? { maps: maps(g) } : { method: g.pick("lexi-order", "bfs-mcs", "random") },
  ],
  restoreOrder: (g) => [g.model(), maps(g)],
  ...all("cpAls cpApr cpComplete", (g) => [g.tensor(), decomposing(g)]),
  tucker: (
    g,
  ) => [g.tensor(), {
    ...iterating(g),
    ranks: g.shape.map(() => g.rank),
    init: g.pick("hosvd", "random", g.tucker()),
  }],
  coreConsistency: (g) => [g.tensor(), g.kruskal()],
  factorMatchScore: (g) => [g.kruskal(), g.kruskal()],
};

const reading = (g) => ({ dtype: g.real, onWarning: g.hook() });
const market = (g, { rows, cols, values } = g.triplets(g.n, 1)) =>
  g.bytes(
    g.flag() ? ["%%MatrixMarket matrix array real general", `${g.n} 1`, ...g.numbers()] : [
      "%%MatrixMarket matrix coordinate real general",
      `${g.n} 1 ${values.length}`,
      ...values.map((value, at) => `${rows[at] + 1} ${cols[at] + 1} ${value}`),
    ],
  );

/** For the calls that read back a file: what writes it. */
export const WRITERS = {
  readNpy: "writeNpy",
  readNpz: "writeNpz",
  loadModel: "saveModel",
  loadTensor: "saveTensor",
  readFactors: "writeFactors",
};

const FILES = {
  readTensor: (g, { indices, values } = g.entries()) => [
    g.bytes(values.map((value, at) => [...indices.map((list) => list[at] + 1), value].join(" "))),
    reading(g),
  ],
  readMatrix: (g) => [market(g), { ...reading(g), format: g.pick(undefined, "dense", "hicoo") }],
  readVector: (g) => [market(g), reading(g)],
  writeTensor: (g) =>
    g.pick([g.path(".tns", ".ttx", ".bin", ".tns.gz", ".npz", ".npy"), g.tensor()], [
      g.path(".tns"),
      g.tensor(),
      { base: 0 },
    ]),
  writeMatrix: (
    g,
  ) => [g.path(".mtx", ".mtx.gz", ".npz"), g.flag() ? g.definite() : g.sparseDefinite(), {
    symmetry: g.pick("general", "symmetric"),
  }],
  writeNpy: (g) => [`${g.folder}/array.npy`, g.pick(g.matrix(), g.vector(), g.core(), g.numbers())],
  writeNpz: (
    g,
  ) => [`${g.folder}/arrays.npz`, { a: g.matrix(), b: g.vector() }, { compress: g.flag() }],
  saveModel: (g) => [`${g.folder}/model.npz`, g.model()],
  saveTensor: (g) => [`${g.folder}/tensor.npz`, g.tensor()],
  writeFactors: (g) => [`${g.folder}/factors`, g.kruskal()],
};
for (const [reader, writer] of Object.entries(WRITERS)) {
  FILES[reader] = (g) => [FILES[writer](g)[0]];
}

const RUNTIME = {
  ...all("runtimeInfo clearLastError getLastError", () => []),
  setThreads: (g) => [g.pick(0, 1, 3)],
  useLapack: () => [false],
};

const PLAIN = { ...DENSE, ...SPARSE, ...TENSORS };
const IN_WORKERS = Object.keys(PLAIN).filter((name) => `${name}Async` in lacuna)
  .map((name) => [`${name}Async`, PLAIN[name]]);

export const FUNCTION_CALLS = { ...PLAIN, ...FILES, ...RUNTIME, ...Object.fromEntries(IN_WORKERS) };
