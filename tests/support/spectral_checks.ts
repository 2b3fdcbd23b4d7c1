// The claims of the eigenproblems and the SVD, for the built-in routines and for LAPACK.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { eigen, norm, svd, symmetricEigen } from "../../mod.ts";
import { assertOrthonormal, assertResidual, epsilonOf, isComplex, Plain } from "./matrices.ts";

export function checkSymmetricEigen(A, label) {
  const a = Plain.of(A), scale = a.rows * a.oneNorm();
  const { values, vectors } = symmetricEigen(A);
  const v = Plain.of(vectors);
  assertResidual(a.times(v), v.times(Plain.diagonal(values)), scale, A.dtype, label);
  assertOrthonormal(vectors, label);
  assertEquals(values.toArray(), values.toArray().toSorted((x, y) => x - y), label);
  const alone = symmetricEigen(A, { vectors: false }).values;
  assertResidual(
    Plain.diagonal(alone),
    Plain.diagonal(values),
    scale,
    A.dtype,
    `${label}, values alone`,
  );
}

export function checkEigen(A, label) {
  const a = Plain.of(A), scale = a.rows * a.oneNorm();
  const { values, vectors } = eigen(A);
  const v = Plain.of(vectors);
  assertResidual(a.times(v), v.times(Plain.diagonal(values)), scale, A.dtype, label);
  for (const length of norm(vectors, { each: "column" })) {
    assertAlmostEquals(length, 1, 30 * epsilonOf(A.dtype), label);
  }
  const trace = (plain) => Plain.make(1, a.rows, () => 1).times(plain);
  for (const found of [values, eigen(A, { vectors: false }).values]) {
    assertResidual(
      trace(Plain.of(found)),
      trace(Plain.of(A.diagonal())),
      scale,
      A.dtype,
      `${label}, trace`,
    );
    if (isComplex(A.dtype)) continue;
    found.toArray().forEach(({ re, im }, at, all) => {
      if (im !== 0) assertEquals(all[at + Math.sign(im)], { re, im: -im }, `${label}, conjugates`);
    });
  }
}

export function checkSvd(A, label) {
  const a = Plain.of(A), scale = Math.max(a.rows, a.cols) * a.oneNorm();
  const alone = svd(A, { vectors: false }).values;
  for (const full of [false, true]) {
    const { u, values, v } = svd(A, { full });
    assertEquals([u.cols, v.cols], full ? A.shape : [values.size, values.size]);
    assertResidual(
      Plain.of(u).times(Plain.diagonal(values, u.cols, v.cols)).times(Plain.of(v).adjoint()),
      a,
      scale,
      A.dtype,
      label,
    );
    assertOrthonormal(u, label);
    assertOrthonormal(v, label);
    assert(values.toArray().every((value, at, all) => value >= (all[at + 1] ?? 0)), label);
    assertResidual(
      Plain.diagonal(alone),
      Plain.diagonal(values),
      scale,
      A.dtype,
      `${label}, values alone`,
    );
  }
}
