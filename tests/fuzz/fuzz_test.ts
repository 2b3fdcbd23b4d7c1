import { assert, assertEquals } from "@std/assert";
import { PARSERS, runCampaign } from "../../tools/fuzzing.ts";

for (const target of [...PARSERS, "calls"]) {
  Deno.test(`a short seeded run finds no fault: ${target}`, async () => {
    const cases = { npz: 60, calls: 200 }[target] ?? 250;
    const finding = await runCampaign({ target, seed: 1, cases });
    assert(finding.fault === undefined, finding.fault);
    assertEquals(finding.cases, cases);
  });
}
