/** What the command line asks of every part. */
export interface Plan {
  /** Built-in tensors by name, and the user's own by path. */
  readonly inputs: readonly string[];
  /** The user's own matrices. Without any, the built-in ones run. */
  readonly matrices: readonly string[];
  readonly ranks: readonly number[];
  readonly runs: number;
  readonly threads: number;
  /** Only the rows whose work or input holds this. */
  readonly filter: string;
}

export function wants({ filter }: Plan, work: string, input: string): boolean {
  return `${work} ${input}`.includes(filter);
}

/** Where the command was typed, since a task runs in the checkout. */
export function callersFolder(): string {
  return Deno.env.get("INIT_CWD") ?? ".";
}
