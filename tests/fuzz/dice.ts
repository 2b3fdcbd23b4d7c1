/** Seeded choices. The same seed and number give the same case on any machine. */
export class Dice {
  #state;

  constructor(seed, number = 0) {
    this.#state = mixed(mixed(seed) ^ number);
  }

  uniform() {
    return mixed(this.#state = (this.#state + 0x9e3779b9) | 0) / 2 ** 32;
  }

  /** From `least` to `most`, both included. */
  integer(least, most) {
    return least + Math.floor(this.uniform() * (most - least + 1));
  }

  chance(probability = 0.5) {
    return this.uniform() < probability;
  }

  pick(list) {
    return list[this.integer(0, list.length - 1)];
  }

  /** One of the choices, or with the chance `plain` the first. */
  mostly(plain, ...choices) {
    return this.chance(plain) ? choices[0] : this.pick(choices);
  }

  list(length, make) {
    return Array.from({ length }, (_, at) => make(at));
  }

  shuffled(items) {
    return Array.from(items, (item) => [this.uniform(), item]).sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  }
}

function mixed(word) {
  word = Math.imul(word ^ word >>> 16, 0x21f0aaad);
  word = Math.imul(word ^ word >>> 15, 0x735a2d97);
  return (word ^ word >>> 15) >>> 0;
}
