/** Prints a task's usage and ends the process, when its arguments ask for help. */
export function helpIfAsked(usage: string): void {
  if (!Deno.args.includes("--help") && !Deno.args.includes("-h")) return;
  console.log(`usage: ./dev ${usage}`);
  Deno.exit(0);
}
