// Whether entries whose indices a script can edit are still in order, for lookups of single elements.
//
// Nothing reports a write to a typed array, so only a pass over all the indices can tell, and a pass
// for each lookup would make a loop quadratic. So the passes are rationed: lookups earn them.

/** Why a lookup wants a pass. Each reason has its own ration, so that one cannot use up the others'. */
type Reason = "handedOut" | "absent" | "present";

/** A lookup earns a pass over so many indices, which takes about as long as the lookup itself. */
const EARNED_BY_LOOKUP = 1024;
/** So many passes can be saved up, and are there at the start. */
const MOST_PASSES = 8;

export class OrderWatch {
  readonly #isInOrder: () => boolean;
  /** The lookups that earn one pass. */
  readonly #price: number;
  /** For each reason, the count of lookups at which the passes so far will have been earned. */
  readonly #paidAt: Record<Reason, number> = { handedOut: 0, absent: 0, present: 0 };
  #lookups = 0;
  #wasInOrder = true;
  #wasHandedOut = false;

  /** `isInOrder` makes the pass, over `indices` of them. */
  constructor(indices: number, isInOrder: () => boolean) {
    this.#price = Math.ceil(indices / EARNED_BY_LOOKUP);
    this.#isInOrder = isInOrder;
  }

  /** A script has just taken an index array, which is how most edits start. */
  noteHandedOut(): void {
    this.#wasHandedOut = true;
  }

  /** What any check of the indices has found. */
  noteOrder(isInOrder: boolean): void {
    this.#wasInOrder = isInOrder;
    this.#wasHandedOut = false;
  }

  /** Whether to believe a binary search that has, or has not, found its element. */
  vouchesFor(isFound: boolean): boolean {
    this.#lookups++;
    if (
      this.#wasHandedOut && this.#spend("handedOut") || this.#spend(isFound ? "present" : "absent")
    ) {
      this.noteOrder(this.#isInOrder());
    }
    return this.#wasInOrder;
  }

  #spend(reason: Reason): boolean {
    const paidAt = Math.max(this.#paidAt[reason], this.#lookups) + this.#price;
    if (paidAt - this.#lookups > MOST_PASSES * this.#price) return false;
    this.#paidAt[reason] = paidAt;
    return true;
  }
}
