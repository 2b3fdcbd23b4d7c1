// The signals as the shell left them. Half a second after it starts, Deno installs handlers of its
// own, which end the process even under `nohup`, and even while a model is being saved.

const [SIGHUP, SIGINT, SIGTERM] = [1, 2, 15];
const [DEFAULT, IGNORED] = [0n, 1n];

/** Has Deno install its handlers now, which it does only once, and takes them out again. */
export function keepInheritedSignals(): void {
  if (Deno.build.os === "windows") return;
  const libc = Deno.dlopen(Deno.build.os === "darwin" ? "libSystem.B.dylib" : "libc.so.6", {
    signal: { parameters: ["i32", "usize"], result: "usize" },
  });
  const { signal } = libc.symbols;
  const inherited = [SIGHUP, SIGINT, SIGTERM].map((number) => {
    const action = signal(number, IGNORED) === IGNORED ? IGNORED : DEFAULT;
    signal(number, action);
    return [number, action] as const;
  });
  // Any listener does that. With this one, output past `ulimit -f` fails instead of killing.
  Deno.addSignalListener("SIGXFSZ", () => {});
  for (const [number, action] of inherited) signal(number, action);
  libc.close();
}
