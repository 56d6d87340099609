import { createHash } from 'node:crypto';

/** Choices that depend only on the seed. */
export class Random {
  #draws = 0;
  #serial = 0;

  constructor(seed) {
    this.seed = seed;
  }

  /** A whole number from 0 up to, but not including, the limit. */
  below(limit) {
    this.#draws += 1;
    return createHash('sha256').update(`${this.seed} ${this.#draws}`).digest().readUInt32BE() % limit;
  }

  chance(percent) {
    return this.below(100) < percent;
  }

  /** One of the items, or undefined if there is none. */
  pick(items) {
    return items.length === 0 ? undefined : items[this.below(items.length)];
  }

  /** Up to `count` different items. */
  sample(items, count) {
    const rest = [...items];
    return Array.from({ length: Math.min(count, rest.length) }, () => rest.splice(this.below(rest.length), 1)[0]);
  }

  /** A number that has not been given before. */
  fresh() {
    this.#serial += 1;
    return this.#serial;
  }
}
