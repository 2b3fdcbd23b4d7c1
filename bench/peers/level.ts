/** With `LACUNA_CPU=avx2`, the peers' BLAS is held to AVX2 as well. Otherwise it chooses for itself. */
export function levelVariables(): Record<string, string> {
  if (Deno.env.get("LACUNA_CPU") !== "avx2") return {};
  return { OPENBLAS_CORETYPE: "Haswell", MKL_ENABLE_INSTRUCTIONS: "AVX2" };
}
