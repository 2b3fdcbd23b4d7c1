import { checkoutRoot } from "../ffi/native/checkout.ts";
import { helpIfAsked } from "./help.ts";
import { run, Tally } from "./tally.ts";

helpIfAsked(`soak [SECONDS]

Runs eight Workers at once on four threads for each core, for five minutes by default, and checks
every result. From 250 seconds on, it also checks that the memory stays flat.`);

const [seconds = "300", ...rest] = Deno.args;
if (!/^[1-9]\d*$/.test(seconds) || rest.length > 0) {
  console.error(`soak: Expected a whole number of seconds, found "${Deno.args.join(" ")}"`);
  Deno.exit(2);
}
const tally = new Tally();
const main = `${checkoutRoot()}/tests/soak/main.ts`;
tally.record("the soak", await run(Deno.execPath(), ["run", "-A", "--no-config", main, seconds]));
tally.finish();
