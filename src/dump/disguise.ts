import { SeedError, ValueError } from '../errors/seed-error.js';
import type { ColumnType } from '../values/types.js';

export const BUILT_IN = ['email', 'name', 'hash'];

/** A keyed hash of 32 bytes. */
export type Digest = (text: string) => Buffer;

/** With this many characters of base 36, two values never meet by chance. */
const SAFE_LENGTH = 16;
const MAX_REMEMBERED = 200_000;
const SYLLABLES =
  'ba be da do fa fe ka ki la lo ma mi na no ra ri sa so ta ti va ve za zo lu mu nu ru su tu el an'.split(' ');

const numberOf = (bytes: Buffer): bigint => BigInt(`0x${bytes.toString('hex')}`);
const letters = (bytes: Buffer, length: number): string =>
  numberOf(bytes).toString(36).padStart(length, '0').slice(-length);

function word(bytes: Buffer): string {
  const text = [...bytes].map((byte) => SYLLABLES[byte % SYLLABLES.length]).join('');
  return text.charAt(0).toUpperCase() + text.slice(1);
}

interface Maker {
  make(bytes: Buffer): string;
  /** It has so few results that a unique column needs each one checked. */
  mayCollide: boolean;
}

function textMaker(mask: string, length: number, unique: boolean): Maker {
  const domain = ['@example.com', '@x.test'].find((one, i) => length >= one.length + (i === 0 ? 6 : 1));
  if (mask === 'email' && !domain) throw new ValueError('needs a column of at least 8 characters');
  const room = mask === 'email' ? Math.min(SAFE_LENGTH, length - (domain?.length ?? 0)) : Math.min(32, length);
  if (mask !== 'name') {
    return {
      make: (bytes) => letters(bytes, room) + (mask === 'email' ? (domain ?? '') : ''),
      mayCollide: room < SAFE_LENGTH,
    };
  }
  const make = (bytes: Buffer): string =>
    `${word(bytes.subarray(0, unique ? 4 : 2))} ${word(bytes.subarray(4, unique ? 8 : 7))}`.slice(0, length).trim();
  return { make, mayCollide: true };
}

/** `types` are those of the column and of all that refer to it. The result fits each. */
function makerFor(mask: string, types: ColumnType[], unique: boolean): Maker {
  const [{ kind, name }] = types as [ColumnType];
  const length = Math.min(...types.map((type) => type.length ?? Infinity));
  if (kind === 'text') return textMaker(mask, length, unique);
  if (kind === 'dynamic') {
    return { ...textMaker(mask, length, unique), make: (bytes) => `t${textMaker(mask, length, unique).make(bytes)}` };
  }
  if (mask === 'hash' && kind === 'integer') {
    // A database that is loaded from the dump goes on counting from the highest, so half of the range stays free.
    const most = types.reduce((least, { max }) => (max !== undefined && max < least ? max : least), 2n ** 31n) / 2n;
    return { make: (bytes) => String(1n + (numberOf(bytes) % most)), mayCollide: true };
  }
  if (mask === 'hash' && kind === 'uuid') {
    return {
      make: (bytes) => bytes.toString('hex').replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5'),
      mayCollide: false,
    };
  }
  if (mask === 'hash' && kind === 'binary') {
    const size = types.some((type) => type.fixed) ? length : Math.min(32, length);
    return { make: (bytes) => Buffer.alloc(size, bytes).toString('base64'), mayCollide: size < 12 };
  }
  throw new ValueError(`is "${mask}", which cannot fill a ${name} column. Use null, a constant or a function`);
}

/** Gives the same made-up value for the same real one, and for a unique column, different ones for different ones. */
export function disguiser(
  mask: string,
  types: ColumnType[],
  digest: Digest,
  { unique }: { unique: boolean },
): (value: string) => string {
  const maker = makerFor(mask, types, unique);
  const candidate = (value: string, attempt: number): string => maker.make(digest(`${mask} ${attempt} ${value}`));
  if (!maker.mayCollide) return (value) => candidate(value, 0);
  // A partial or expression index may make any column unique, so clashes are avoided wherever that comes cheap.
  const owners = new Map<string, string>();
  return (value) => {
    for (let attempt = 0; attempt < (unique ? 10_000 : 8); attempt++) {
      const made = candidate(value, attempt);
      if ((owners.get(made) ?? value) !== value) continue;
      if (unique || owners.size < MAX_REMEMBERED) owners.set(made, value);
      return made;
    }
    if (!unique) return candidate(value, 0);
    throw new SeedError(`The "${mask}" mask has run out of distinct values for a ${types[0]?.name} column.`);
  };
}
