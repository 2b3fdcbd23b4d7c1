// What every rank runs.
import "./collectives.ts";
import "./reading.ts";
import "./cp_als.ts";
import "./solvers.ts";
import { CASES, FOLDER, world } from "./support.ts";

const results = [];
for (const [claim, body] of CASES) {
  let problem;
  try {
    await world.together(body);
  } catch (error) {
    problem = error.stack;
  }
  results.push([claim, world.gather(problem)?.filter(Boolean).join("\n")]);
}
if (world.rank === 0) Deno.writeTextFileSync(`${FOLDER}/results.json`, JSON.stringify(results));
