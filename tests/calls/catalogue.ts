// Every public operation on the host, by the name that tests/api/public_api.txt gives it.
import * as lacuna from "../../mod.ts";
import { CONTAINER_CALLS } from "./container_calls.ts";
import { FUNCTION_CALLS } from "./function_calls.ts";

/** Each makes valid arguments from a `Maker`. */
export const CALLS = { ...CONTAINER_CALLS, ...FUNCTION_CALLS };

export const usesWorker = (name) => name.endsWith("Async");
export const usesFiles = (name) => /^(write|save|load|read(Np|Factors))/.test(name);

export function call(name, args) {
  const [, isNew, owner, link, member] = /^(new )?(\w+)([.#])?(\w*)/.exec(name);
  if (isNew) return new lacuna[owner](...args);
  if (!link) return lacuna[owner](...args);
  // The statics of SparseMatrix take their format from the class that they are called on.
  const [receiver, ...rest] = link === "#" || owner === "SparseMatrix"
    ? args
    : [lacuna[owner], ...args];
  const found = receiver[member];
  return typeof found === "function" ? found.apply(receiver, rest) : found;
}
