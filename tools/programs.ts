/** Runs a program quietly. If it fails, the error has `failure` and what the program said. */
export function runOrThrow(failure: string, [program, ...args]: readonly string[]): void {
  const { success, stderr } = new Deno.Command(program, { args }).outputSync();
  if (!success) throw new Error(`${failure}:\n${new TextDecoder().decode(stderr)}`);
}
