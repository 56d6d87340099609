import { Shape } from './shape.js';

/** A shape takes about as long to make as it saves on this many objects. */
const MIN_MISSES = 250;

/** Keeps a shape that fits a file's latest objects, and seldom makes a new one where shapes don't pay. */
export class ShapeLearner {
  private shape: Shape | undefined;
  /** How many objects the shape has read, and how many have had to be read in another way. */
  private hits = 0;
  private misses = 0;
  private missesAllowed = MIN_MISSES;

  /** As `Shape.read`. After a miss, the caller reads the object in another way, and passes it to `noteMiss`. */
  read(text: string, start: number): ReturnType<Shape['read']> {
    const found = this.shape?.read(text, start);
    if (found) this.hits++;
    return found;
  }

  noteMiss(object: unknown): void {
    this.misses++;
    if (this.misses < this.missesAllowed) return;
    this.missesAllowed = this.hits >= this.misses ? MIN_MISSES : this.missesAllowed * 2;
    this.shape = Shape.of(object);
    this.hits = 0;
    this.misses = 0;
  }
}
