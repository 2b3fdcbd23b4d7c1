// Provides nvcc, and for the tests, the headers of NVIDIA's libraries.
import { checkoutRoot, nvccNote } from "../ffi/native/checkout.ts";
import { statIfReadable } from "../ffi/native/system.ts";
import { onPath, runOrThrow } from "./programs.ts";
import { installFromPypi } from "./pypi.ts";

/** All of one release, or nvcc writes PTX that its own ptxas refuses. */
const COMPILER = [
  "nvidia-cuda-nvcc==13.0.88",
  "nvidia-nvvm==13.0.88",
  "nvidia-cuda-crt==13.0.88",
  "nvidia-cuda-runtime==13.0.96",
];
const LIBRARIES = [
  "nvidia-cuda-cccl==13.0.85",
  "nvidia-cublas==13.1.0.3",
  "nvidia-cusparse==12.6.3.3",
  "nvidia-cusolver==12.0.4.66",
];

/** The folder with bin/ and include/ of the pinned compiler, which is installed on first use. */
export function providePinnedCompiler(): string {
  return installFromPypi("cuda-13.0", COMPILER, "nvidia/cu13");
}

/** It downloads the libraries, about 750 MB, and keeps their headers. */
export function provideLibraryHeaders(): string {
  return installFromPypi("cuda-13.0-headers", LIBRARIES, "nvidia/cu13/include");
}

/** Chooses the nvcc for this checkout's builds: the one on PATH if it works, or else the pinned one. */
export function provideNvcc(): void {
  if (Deno.build.os !== "linux") throw new Error("The CUDA kernels are built on Linux only");
  if (onPath("g++") === undefined) throw new Error("nvcc needs g++, which is not on PATH");
  let nvcc = onPath("nvcc");
  try {
    if (nvcc !== undefined) tryCompiler(nvcc);
  } catch {
    console.error(`${nvcc} cannot compile the kernels, so the pinned nvcc is used`);
    nvcc = undefined;
  }
  nvcc ??= tryCompiler(`${providePinnedCompiler()}/bin/nvcc`);
  if (statIfReadable(nvccNote()) && Deno.readTextFileSync(nvccNote()) === nvcc) return;
  Deno.mkdirSync(`${checkoutRoot()}/.tools`, { recursive: true });
  Deno.writeTextFileSync(nvccNote(), nvcc);
}

/** One that fails must not be noted, or the builds for the host would fail with it. */
function tryCompiler(nvcc: string): string {
  const source = `${checkoutRoot()}/cuda/sparse.cu`;
  runOrThrow(`${nvcc} does not work`, [
    nvcc,
    "--ptx",
    "-arch=compute_75",
    "-std=c++17",
    source,
    "-o",
    "/dev/null",
  ]);
  return nvcc;
}
