// The options that one decomposition takes and another does not.
import { checkOptions } from "../native/arguments.ts";

/** The name of a decomposition. */
export type MethodName = "cpAls" | "cpApr" | "cpComplete" | "tucker";

const TAKERS: Readonly<Record<string, readonly MethodName[]>> = {
  rank: ["cpAls", "cpApr", "cpComplete"],
  ranks: ["tucker"],
  starts: ["cpAls", "cpApr", "cpComplete"],
  fixedModes: ["cpAls", "cpApr", "cpComplete"],
  regularization: ["cpAls", "cpComplete"],
  nonNegative: ["cpAls", "cpComplete"],
  lowMemory: ["cpAls"],
  heldOut: ["cpComplete"],
};

/** Each warning that has been given, with the calls that led to it. */
const warned = new Set<string>();

/** Warns of each option that the method would ignore, once for a call site. Returns their names. */
export function warnOfForeignOptions(method: MethodName, options: object): string[] {
  const given = checkOptions(options) as Record<string, unknown>;
  const foreign = Object.keys(TAKERS).filter((option) =>
    !TAKERS[option].includes(method) && !holdsAnyway(method, option, given[option])
  );
  for (const option of foreign) {
    const takers = new Intl.ListFormat("en").format(TAKERS[option]);
    const message = `${method} ignores the option ${option}, which is for ${takers}`;
    const site = new Error(message).stack!;
    if (!warned.has(site)) console.warn(message);
    warned.add(site);
  }
  return foreign;
}

/** Whether the value asks for what the method does without it. */
function holdsAnyway(method: MethodName, option: string, value: unknown): boolean {
  if (value === undefined || value === null) return true;
  if (method === "cpApr" && option === "nonNegative") return value === true;
  if (option === "starts") return value === 1;
  return !value || Array.isArray(value) && value.length === 0;
}
