// Ctrl-C, and the SIGTERM that a scheduler sends before a job's time is up.
import { check } from "../ffi/native/errors.ts";
import { native } from "../ffi/native/library.ts";
import { printError } from "./terminal.ts";

export class Interruption {
  #signal = 0;

  /** From now on, a first signal only asks to stop. A second one ends the process. */
  constructor() {
    check(native.lacuna_interrupt_watch());
  }

  /** Whether the iteration has been told to stop. */
  get hasStopped(): boolean {
    return this.#signal !== 0;
  }

  readonly stopWhen = (): boolean => {
    const number = new Uint32Array(1);
    check(native.lacuna_interrupt_pending(number));
    [this.#signal] = number;
    return this.hasStopped;
  };

  /** Takes the signal that any of several processes has had. */
  agree(greatest: (own: number) => number): void {
    this.#signal = greatest(this.#signal);
  }

  /** Work that was cut short is kept even when no place was named. */
  destination(named: string | undefined, extension: string = ".npz"): string | undefined {
    const time = new Date().toISOString().replace(/\D/g, "").slice(0, 14);
    return named ?? (this.hasStopped ? `lacuna-${time}-${Deno.pid}${extension}` : undefined);
  }

  /** Says how to go on, and sets the exit code as a shell would. */
  announce(saved: string | undefined): void {
    if (!this.hasStopped) return;
    printError(
      `lacuna: interrupted. To resume, repeat the command with --init and this model: ${saved}`,
    );
    Deno.exitCode = 128 + this.#signal;
  }
}
