import { assert, assertEquals } from "@std/assert";
import * as lacuna from "../../mod.ts";
import { cApi, currentApi, recordedApi } from "../../tools/api/record.ts";
import { CALLS } from "../calls/catalogue.ts";
import { ROOT } from "../support/files.ts";

const [recorded, current] = [new Set(recordedApi()), new Set(await currentApi())];

Deno.test("nothing in the recorded API has been removed or changed", () => {
  assertEquals([...recorded.difference(current)], []);
});

Deno.test("all of the API is recorded, which ./dev generate does", () => {
  assertEquals([...current.difference(recorded)], []);
});

Deno.test("the record has each exported value, and notices a new field, argument or code in C", () => {
  const text = [...recorded].join("\n");
  for (const name of Object.keys(lacuna)) {
    assert(new RegExp(`^mod.ts (class )?${name}\\b`, "m").test(text), name);
  }
  const header = Deno.readTextFileSync(`${ROOT}/zig-core/include/lacuna.h`);
  for (const [name] of header.matchAll(/\blacuna_\w+\(/g)) assert(text.includes(name), name);
  for (
    const [old, changed] of [
      ["  char module[32];", "  char module[32];\n  int more;"],
      ["lacuna_set_threads(uint64_t", "lacuna_set_threads(uint32_t"],
      ["SINGULAR = 13", "SINGULAR = 16"],
    ]
  ) assertEquals(new Set(cApi(header.replace(old, changed))).difference(recorded).size, 1, old);
});

Deno.test("the catalogue of calls has every function and method of the host", () => {
  const isElsewhere = /Device|Gpu|Mpi|Distributed|.Error$/i;
  const isAbstract = /^mod.ts (Sparse#assign|new SparseMatrix)\(/;
  const classes = new Set([...recorded].map((line) => /^mod.ts class (\w+)/.exec(line)?.[1]));
  const baseOf = (name) =>
    [...recorded].map((line) => line.split(`mod.ts class ${name} extends `)[1]).find(Boolean);
  const isListed = (owner, member) =>
    owner !== undefined && (`${owner}${member}` in CALLS || isListed(baseOf(owner), member));
  const missing = [...recorded].filter((line) => {
    const [, isNew, owner, member = ""] = /^mod.ts (new )?(\w+)([.#]\w+)?[<(]/.exec(line) ?? [];
    if (owner === undefined || isElsewhere.test(owner) || member && !classes.has(owner)) {
      return false;
    }
    if (isAbstract.test(line)) return false;
    return isNew ? !(`new ${owner}` in CALLS) : !isListed(owner, member);
  });
  assertEquals(missing, []);
});
