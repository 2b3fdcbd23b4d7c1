// A random sequence of public calls on objects that earlier calls and mistakes have left behind.
// Each must give a result or one of our errors.
import { createHash } from "node:crypto";
import * as lacuna from "../../mod.ts";
import { call, CALLS, usesFiles, usesWorker } from "./catalogue.ts";
import { digestOf } from "./digest.ts";
import { EXTREMES } from "./extremes.ts";
import { Maker } from "./maker.ts";
import { isOurs, Pool, tolerantly } from "./pool.ts";

const LENGTH = 100;
const NAMES = Object.keys(CALLS);
/** Their contract cannot be checked: a raw pointer, or a promise not to edit the indices. */
const UNCHECKED = /Pointer|trust/;

const isTraced = Deno.env.has("LACUNA_FUZZ_TRACE");
const folder = Deno.makeTempDirSync();
// A wrong argument may be taken for a relative path.
Deno.chdir(folder);
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));

function nextName(dice) {
  while (true) {
    const name = dice.pick(NAMES);
    if (dice.chance(usesWorker(name) ? 0.002 : usesFiles(name) ? 0.3 : 1)) return name;
  }
}

/** Prints a hash of all the outcomes, when the environment asks for it. */
export async function calls(dice) {
  const pool = new Pool(dice);
  const maker = new Maker(dice, { folder, pool });
  if (dice.chance(0.3)) pool.add(dice.list(4, () => dice.pick(EXTREMES)()));
  const pending = [];
  const hash = createHash("sha1");
  for (let done = 0; done < LENGTH;) {
    if (dice.chance(0.15)) pool.harm();
    const name = nextName(dice);
    const valid = pool.operands = tolerantly(() => CALLS[name](maker));
    if (valid === undefined) {
      pool.operands = [];
      continue;
    }
    const isChecked = !UNCHECKED.test(name);
    if (isChecked && dice.chance(0.3)) pool.interfere();
    const receivers = Number(/#|^SparseMatrix\./.test(name));
    const args = isChecked && dice.chance(0.35) ? pool.spoilt(valid, receivers) : valid;
    const blame = (error) => {
      if (isOurs(error)) return error.name;
      throw new Error(`${name}(${Deno.inspect(args, { depth: 3 }).slice(0, 1500)})`, {
        cause: error,
      });
    };
    if (isTraced) console.error(name, args);
    done++;
    try {
      const result = call(name, args);
      if (result instanceof Promise) {
        pending.push(result.catch(blame));
        pending.at(-1).catch(() => {});
        pool.interfere();
        continue;
      }
      if (name !== "getLastError") hash.update(`${name} ${digestOf(result)}`);
      if (dice.chance(0.05)) Deno.inspect(result);
      if (isChecked) pool.add(result);
    } catch (error) {
      hash.update(blame(error));
    }
  }
  await Promise.all(pending);
  pool.dispose();
  lacuna.setThreads(0);
  if (Deno.env.has("LACUNA_FUZZ_HASHES")) console.log(hash.digest("hex"));
}
