// Makes what some tests need, in a process of its own, so that other tests can run meanwhile.
import { checkoutLibrary } from "../ffi/native/checkout.ts";
import { provideStandIn } from "./stand_in.ts";

const [what] = Deno.args;
if (what === "native" || what === "all") checkoutLibrary(what);
else for (const indexBits of [32, 64] as const) provideStandIn(indexBits);
