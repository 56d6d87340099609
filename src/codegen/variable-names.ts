import type { RowNode } from '../dump/row-node.js';

/** The accents that NFKD has split from their letters. */
const COMBINING_MARKS = /\p{M}/gu;

/** A model's name as an ASCII identifier in camel case, to which a number can be added. */
export function variableStem(modelName: string): string {
  const unaccented = modelName.normalize('NFKD').replace(COMBINING_MARKS, '');
  const words = unaccented.split(/[^A-Za-z\d]+/).filter(Boolean);
  const cased = words.map((word, i) => {
    const initial = i === 0 ? word.charAt(0).toLowerCase() : word.charAt(0).toUpperCase();
    return initial + word.slice(1);
  });
  const camelCase = cased.join('');
  const identifier = /^[A-Za-z]/.test(camelCase) ? camelCase : `row${camelCase}`;
  // Otherwise the first row of `log1` and the eleventh of `log` would both be `log11`.
  return /\d$/.test(identifier) ? `${identifier}_` : identifier;
}

/** Names each row's variable: `post1`, `post2` and so on. A name ends in a number, so it is never a reserved word. */
export class VariableNames {
  private readonly names = new Map<RowNode, string>();
  private readonly countByStem = new Map<string, number>();

  of(node: RowNode): string {
    const known = this.names.get(node);
    if (known) return known;
    const stem = variableStem(node.model.name);
    const number = (this.countByStem.get(stem) ?? 0) + 1;
    this.countByStem.set(stem, number);
    const name = `${stem}${number}`;
    this.names.set(node, name);
    return name;
  }
}
