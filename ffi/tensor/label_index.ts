// The distinct labels of a mode, in any number that V8's heap holds.
import { MemoryError } from "../native/error_classes.ts";
import { failure } from "../native/errors.ts";
import { checkListFits } from "../native/headroom.ts";
import type { Label } from "./labels.ts";

/** V8 refuses a `Map` of over 2²⁴ entries, so a mode may need several. */
const LABELS_PER_MAP = 2 ** 23;
/** What a label takes while a `Map` doubles its table, or later while the labels are sorted. */
const SPARE_BYTES_PER_LABEL = 56;
/** V8 counts 96 MiB for young objects as free. The rest is for the text that is being read. */
const MARGIN_BYTES = 112 << 20;
const BYTES_BETWEEN_CHECKS = 2 ** 22;
/** V8 cuts a shorter string out of another by copying. A longer one keeps all of the other alive. */
const SHORTEST_SLICE = 13;

/** Numbers labels in the order in which they are added. */
export class LabelIndex {
  readonly #maps = [new Map<unknown, number>()];
  #size = 0;
  #uncheckedBytes = 0;

  /** `mode` is a name, for the message when the labels do not fit. */
  constructor(readonly mode: string, readonly labelsPerMap: number = LABELS_PER_MAP) {}

  indexOf(label: unknown): number | undefined {
    for (const map of this.#maps) {
      const index = map.get(label);
      if (index !== undefined) return index;
    }
    return undefined;
  }

  /** For a label that is not there yet. Gives its index. */
  add(label: Label): number {
    const length = typeof label === "string" ? label.length : 0;
    this.#uncheckedBytes += SPARE_BYTES_PER_LABEL + 2 * length;
    if (this.#uncheckedBytes > BYTES_BETWEEN_CHECKS) this.#checkRoom();
    if (this.#maps.at(-1)!.size === this.labelsPerMap) this.#maps.push(new Map());
    this.#maps.at(-1)!.set(length < SHORTEST_SLICE ? label : ` ${label}`.slice(1), this.#size);
    return this.#size++;
  }

  /** Empties the index, and gives its labels in their order. */
  takeLabels(): Label[] {
    if (this.#size > BYTES_BETWEEN_CHECKS / SPARE_BYTES_PER_LABEL) this.#checkRoom();
    const labels: Label[] = [];
    for (const map of this.#maps) {
      for (const label of map.keys()) labels.push(label as Label);
      map.clear();
    }
    this.#maps.length = 1;
    this.#size = 0;
    return labels;
  }

  #checkRoom(): void {
    this.#uncheckedBytes = 0;
    try {
      checkListFits(this.#size + 1, SPARE_BYTES_PER_LABEL + MARGIN_BYTES / (this.#size + 1));
    } catch (error) {
      if (!(error instanceof MemoryError)) throw error;
      throw failure(
        "outOfMemory",
        `The labels of ${this.mode} do not fit in memory: there are ${this.#size} or more. ` +
          `DENO_V8_FLAGS=--max-old-space-size=MEGABYTES lets JavaScript use more of the machine's`,
      );
    }
  }
}
