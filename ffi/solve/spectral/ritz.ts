// The small eigenproblem of a Krylov basis, with its pairs from the most wanted to the least.
import { VIEW } from "../../dense/dense.ts";
import { expr } from "../../dense/expression/expr.ts";
import { qr } from "../../dense/factor/qr.ts";
import { Matrix } from "../../dense/matrix.ts";
import { eigen, normwiseEigen } from "../../dense/spectral/eigen.ts";
import { complex, modulus } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";

/** The higher its score, the more an eigenvalue is wanted. */
export const SCORES = {
  largest: ({ re }: Complex): number => re,
  smallest: ({ re }: Complex): number => -re,
  largestMagnitude: modulus,
} as const;

interface RitzPair {
  readonly value: Complex;
  readonly score: number;
  /** ‖A · x − value · x‖ */
  readonly residual: number;
  readonly column: number;
}

export class RitzPairs implements Disposable {
  readonly pairs: readonly RitzPair[];
  readonly #vectors: Matrix<FloatDType>;
  readonly #dtype: FloatDType;

  /** `rest` is the length of what the basis's last product left outside it. */
  constructor(
    H: Matrix<FloatDType>,
    rest: number,
    score: (value: Complex) => number,
    readonly isHermitian: boolean,
  ) {
    const { values, vectors } = isHermitian ? normwiseEigen(H) : eigen(H);
    this.#vectors = vectors;
    this.#dtype = H.dtype;
    // The sort is stable, so conjugates stay side by side.
    this.pairs = values.toArray().map(complex).map((value, column) => ({
      value,
      score: score(value),
      residual: rest * modulus(complex(vectors.get(H.rows - 1, column))),
      column,
    })).sort((one, other) => other.score - one.score);
    values.dispose();
  }

  /** `count`, or one more where that would part the conjugates of a real matrix. */
  closed(count: number): number {
    if (this.#vectors.dtype === this.#dtype) return count;
    return count + this.pairs.slice(0, count).filter(({ value }) => value.im !== 0).length % 2;
  }

  /** The first vectors, as columns. */
  vectors(count: number): Matrix<FloatDType> {
    const chosen = Matrix.zeros(this.#vectors.rows, count, { dtype: this.#vectors.dtype });
    const [to, from] = [chosen, this.#vectors].map((matrix) => matrix[VIEW]());
    this.pairs.slice(0, count).forEach(({ column }, at) => {
      for (let row = 0; row < to.rows; row++) {
        to.codec.write(
          to.data,
          row * to.stride + at,
          from.codec.read(from.data, row * from.stride + column),
        );
      }
    });
    return chosen;
  }

  /** Orthonormal columns that span the first vectors, in H's own dtype. */
  span(count: number): Matrix<FloatDType> {
    if (this.isHermitian) return this.vectors(count);
    using chosen = this.vectors(count);
    for (let at = 0; at < count && chosen.dtype !== this.#dtype; at++) {
      const column = chosen.column(at);
      column.assign(this.closed(at) > at ? expr`imag(${column})` : expr`real(${column})`);
    }
    using converted = Matrix.from(chosen, { dtype: this.#dtype });
    using factors = qr(converted);
    return factors.q();
  }

  [Symbol.dispose](): void {
    this.#vectors.dispose();
  }
}
