/** Counts results, and ends the run with their line and exit code. */
export class Tally {
  passed = 0;
  failed = 0;
  skipped = 0;

  /** One result for a step that has no finer count. */
  record(name: string, success: boolean): void {
    console.log(`${success ? "ok" : "FAILED"}: ${name}`);
    if (success) this.passed++;
    else this.failed++;
  }

  /** A runner's own counts. One that ran nothing, or failed outside its tests, counts as a failure. */
  add(name: string, success: boolean, counts: Pick<Tally, "passed" | "failed" | "skipped">): void {
    this.passed += counts.passed;
    this.failed += counts.failed;
    this.skipped += counts.skipped;
    if (counts.failed === 0 && (!success || counts.passed === 0)) this.record(name, false);
  }

  finish(): void {
    console.log(
      `${this.passed} passed, ${this.failed} failed${
        this.skipped ? `, ${this.skipped} skipped` : ""
      }`,
    );
    Deno.exitCode = this.failed === 0 ? 0 : 1;
  }
}

interface RunOptions {
  readonly env?: Record<string, string>;
  readonly heading?: string;
}

/** Runs a program with its output shown, and tells whether it succeeded. */
export async function run(
  program: string,
  args: string[],
  { env, heading }: RunOptions = {},
): Promise<boolean> {
  if (heading) console.log(heading);
  return (await new Deno.Command(program, { args, env, stdin: "null" }).spawn().status).success;
}

/** As `run`, with the output shown at the end, so that it does not mix with another program's. */
export async function runAside(
  program: string,
  args: string[],
  { env, heading }: RunOptions = {},
): Promise<boolean> {
  const { success, stdout, stderr } = await new Deno.Command(program, { args, env }).output();
  const parts = [heading, ...[stdout, stderr].map((bytes) => new TextDecoder().decode(bytes))];
  for (const part of parts) if (part) console.log(part.trimEnd());
  return success;
}
