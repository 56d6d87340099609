/** The pairs of words that are read as true and false. */
const WORD_PAIRS: [truthy: string, falsy: string][] = [
  ['true', 'false'],
  ['yes', 'no'],
  ['on', 'off'],
  ['y', 'n'],
  ['t', 'f'],
  ['1', '0'],
  ['wahr', 'falsch'],
  ['vrai', 'faux'],
  ['verdadero', 'falso'],
  ['ja', 'nein'],
  ['oui', 'non'],
  ['sí', 'no'],
  // A tick has no opposite, since an empty cell is NULL.
  ['x', 'no'],
  ['✓', 'no'],
];

/** Spells a boolean with the same pair of words as `sample`, and in the same case. */
export function spellBoolean(value: boolean, sample: string): string {
  const lowerCase = sample.toLowerCase();
  const pair = WORD_PAIRS.find((words) => words.includes(lowerCase));
  if (!pair) return String(value);
  const word = value ? pair[0] : pair[1];
  if (sample === lowerCase) return word;
  if (sample === sample.toUpperCase()) return word.toUpperCase();
  return word.charAt(0).toUpperCase() + word.slice(1);
}
