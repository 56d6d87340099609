// Builds a file's new value from its old one. What is not changed stays the same object, so it need not be compared.
import type { Raw, RawObject } from '../../../values/types.js';
import type { Alignment } from './align.js';
import { FRONT } from './nodes.js';

/** The way to a value from the root, by old indexes and keys. */
export type Path = (number | string)[];

export class Draft {
  private readonly children = new Map<number | string, Draft>();
  private readonly added = new Map<number, Raw[]>();
  private isRemoved = false;

  constructor(public value: Raw) {}

  /** A key that the map lacks is added, with null for its value. */
  at(path: Path): Draft {
    const [step, ...rest] = path;
    if (step === undefined) return this;
    let child = this.children.get(step);
    if (!child) {
      const members = this.value as RawObject;
      child = new Draft(Object.hasOwn(members, step) ? (members[step] as Raw) : null);
      this.children.set(step, child);
    }
    return child.at(rest);
  }

  /** Takes this item out of its list. */
  remove(): void {
    this.isRemoved = true;
  }

  /** Adds an item to this list, after the old one at `index` and after those that were added there before. */
  addAfter(index: number, value: Raw): void {
    this.value ??= [];
    const values = this.added.get(index);
    if (values) values.push(value);
    else this.added.set(index, [value]);
  }

  append(value: Raw): void {
    const length = Array.isArray(this.value) ? this.value.length : 0;
    this.addAfter(length - 1, value);
  }

  /** The new value. How each changed list comes from its old one is noted in `alignments`. */
  build(alignments: Map<Raw[], Alignment>): Raw {
    const { value, children, added } = this;
    if (children.size === 0 && added.size === 0) return value;
    if (!Array.isArray(value)) {
      const changed = [...children].map(([key, child]) => [key, child.build(alignments)] as const);
      return { ...(value as RawObject), ...Object.fromEntries(changed) };
    }
    const kept = new Map<number, Raw>();
    const pieces = [added.get(FRONT) ?? []];
    for (const [index, item] of value.entries()) {
      const child = children.get(index);
      if (!child?.isRemoved) {
        const newItem = child ? child.build(alignments) : item;
        kept.set(index, newItem);
        pieces.push([newItem]);
      }
      pieces.push(added.get(index) ?? []);
    }
    const list = pieces.flat();
    alignments.set(list, { kept, added });
    return list;
  }
}
