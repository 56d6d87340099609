/** Few enough that V8 keeps a word as a small integer, with no object of its own. */
const BITS_PER_WORD = 30;
/** This many words take about 2 MB, and hold nearly two million ids that count up. */
const MAX_WORDS = 65_000;
/** A double keeps any number of up to this many digits exactly. */
const MAX_DIGITS = 15;
const ZERO = 0x30;

/** The number that the text spells with digits alone and no leading zero. No two texts give the same number. */
function integerOf(text: string): number | undefined {
  const hasLeadingZero = text.length > 1 && text.charCodeAt(0) === ZERO;
  if (text.length === 0 || text.length > MAX_DIGITS || hasLeadingZero) return undefined;
  let integer = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    integer = integer * 10 + digit;
  }
  return integer;
}

/**
 * A set of keys that are whole numbers, with a bit for each. For a table's ids it is far smaller and quicker than a set
 * of strings. Its size is limited, so the caller must keep any key that it refuses.
 */
export class IntegerSet {
  private readonly words = new Map<number, number>();

  has(key: string): boolean {
    const integer = integerOf(key);
    if (integer === undefined) return false;
    const word = this.words.get(Math.floor(integer / BITS_PER_WORD)) ?? 0;
    return (word & (1 << (integer % BITS_PER_WORD))) !== 0;
  }

  /** Adds the key, unless it is no such number or there is no room. The result says whether the set has it now. */
  tryAdd(key: string): boolean {
    const integer = integerOf(key);
    if (integer === undefined) return false;
    const place = Math.floor(integer / BITS_PER_WORD);
    const word = this.words.get(place) ?? 0;
    if (word === 0 && this.words.size >= MAX_WORDS) return false;
    this.words.set(place, word | (1 << (integer % BITS_PER_WORD)));
    return true;
  }
}
