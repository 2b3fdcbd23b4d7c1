import { runtimeInfo } from "../native/runtime.ts";

/** The dtype of coordinates. The declared types are those of the usual build, also in a 64-bit one. */
export const INDEX_DTYPE = runtimeInfo().indexDtype as "u32";

/** A number in the form that an array of coordinates stores. Read one with `Number`. */
export const toIndex = (INDEX_DTYPE === "u32" ? Number : BigInt) as (index: number) => number;
