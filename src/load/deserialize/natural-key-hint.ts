import { HIDDEN, looksSecret } from '../../errors/secrets.js';
import { sentence, shorten } from '../../errors/wording.js';
import type { Reference } from '../../models/model.js';
import { hasKeyCandidates, naturalKeyAdvice, naturalKeyOf } from '../../models/natural-key.js';
import { UnquotedScalar } from '../../values/types.js';

/** How many of a list's items a hint spells out. */
const ITEMS_SHOWN = 3;
/** Text that YAML needs no quotes for. */
const BARE_WORD = /^[a-z][\w.@-]*$/i;

/** The text of a value that may be a natural key without its brackets. A whole number is plainly meant as an id. */
function textOf(value: unknown, { targets }: Reference): string | undefined {
  const text = value instanceof UnquotedScalar ? value.text : value;
  if (typeof text !== 'string' || !text.trim()) return undefined;
  const isId = targets[0]?.type.kind === 'integer' && /^[-+]?[\d.]+$/.test(text.trim());
  return isId ? undefined : text;
}

/** `[pro], or in JSON ["pro"]`, or with `isList`, `[[pro], [free]], or in JSON [["pro"], ["free"]]`. */
function spellings(texts: string[], { isList, isSecret }: { isList: boolean; isSecret: boolean }): string {
  const spell = (spellText: (text: string) => string): string => {
    const keys = texts.slice(0, ITEMS_SHOWN).map((text) => `[${isSecret ? HIDDEN : spellText(shorten(text))}]`);
    if (texts.length > ITEMS_SHOWN) keys.push('…');
    return isList ? `[${keys.join(', ')}]` : keys.join();
  };
  const json = spell((text) => JSON.stringify(text));
  const yaml = spell((text) => (BARE_WORD.test(text) ? text : JSON.stringify(text)));
  return yaml === json ? json : `${yaml}, or in JSON ${json}`;
}

function hintFor(reference: Reference, field: string, value: unknown): string | undefined {
  const { target, targets } = reference;
  const isList = Array.isArray(value);
  const items: unknown[] = isList ? value : [value];
  const texts = items.flatMap((item) => textOf(item, reference) ?? []);
  if (texts.length === 0 || targets.length > 1) return undefined;
  const written = spellings(texts, { isList, isSecret: looksSecret(field) });

  const key = naturalKeyOf(target);
  if (!key) {
    if (!hasKeyCandidates(target)) return undefined;
    return `To give a natural key, write ${written}, and ${naturalKeyAdvice(target)}`;
  }
  // The value has been taken for the natural key already if the foreign key refers to that key's column.
  if (key.leaves.every((leaf) => targets.includes(leaf))) return undefined;
  const names = key.leaves.map(({ name }) => name).join(', ');
  if (key.leaves.length > 1) {
    return `A natural key of ${target.label} is a list${isList ? ' within the list' : ''}: [${names}]`;
  }
  return `To refer to ${target.label} by its natural key, ${names}, write ${written}`;
}

/**
 * The problem with a reference's value, followed by a hint if the value may be a natural key without its brackets. For
 * a many-to-many field, `value` is a list of items.
 */
export function withNaturalKeyHint(problem: string, reference: Reference, field: string, value: unknown): string {
  const hint = hintFor(reference, field, value);
  return hint ? `${sentence(problem)} ${hint}` : problem;
}
