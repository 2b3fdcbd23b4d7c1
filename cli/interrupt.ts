// Ctrl-C, a lost terminal, and the signals that warn of the end of a job's time.
import { check } from "../ffi/native/errors.ts";
import { native } from "../ffi/native/library.ts";
import { harmless } from "../ffi/native/user_code.ts";
import { freshName } from "./rescue.ts";
import { printError } from "./terminal.ts";

export class Interruption {
  #signal = 0;

  /** From now on, a first signal only asks to stop. SIGINT or SIGTERM after it ends the process. */
  constructor() {
    check(native.lacuna_interrupt_watch());
    check(native.lacuna_internal_interrupt_watch_warnings());
  }

  /** Whether the iteration has been told to stop. */
  get hasStopped(): boolean {
    return this.#signal !== 0;
  }

  readonly stopWhen: () => boolean = harmless(() => {
    this.#signal = pendingSignal();
    return this.hasStopped;
  });

  /** Takes the signal that any of several processes has had. */
  agree(greatest: (own: number) => number): void {
    this.#signal = greatest(this.#signal);
  }

  /** Work that was cut short is kept even when no place was named. */
  destination(named: string | undefined, extension: string = ".npz"): string | undefined {
    return named ?? (this.hasStopped ? freshName() + extension : undefined);
  }

  /** Says how to go on, and sets the exit code as a shell would, unless saving has failed. */
  announce(saved: string | undefined, { canResume = true } = {}): void {
    if (this.hasStopped) Deno.exitCode ||= 128 + this.#signal;
    if (saved === undefined) return;
    if (this.hasStopped && !canResume) {
      printError(`lacuna: interrupted. The best result so far is in ${saved}`);
    } else if (this.hasStopped) {
      printError(
        `lacuna: interrupted. To resume, repeat the command with --init and this model: ${saved}`,
      );
    } else if (pendingSignal() !== 0) {
      printError(`lacuna: interrupted after the work had ended. The whole result is in ${saved}`);
    }
  }
}

function pendingSignal(): number {
  const number = new Uint32Array(1);
  check(native.lacuna_interrupt_pending(number));
  return number[0];
}
