// Tells js-yaml what unquoted words mean. They keep their spelling, since only the column can say whether `no` or
// `007` is text. No tag runs code.
import { FAILSAFE_SCHEMA, Type } from 'js-yaml';
import type { Match } from '../../text/match.js';
import { SMALL_INTEGER } from '../../values/numbers.js';
import { Tag, UnquotedScalar } from '../../values/types.js';

const NULL = /^(~|null|Null|NULL|)$/;
const BOOLEAN = /^([Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO|[Oo]n|ON|[Oo]ff|OFF)$/;
const TRUE_WORD = /^(true|yes|on)$/i;
// Without a tag, a number is only what Django's YAML takes for one. It writes the strings 08901 and 12e45 unquoted.
const UNTAGGED_INTEGER = /^[+-]?(0[0-7_]*|[1-9][\d_]*|0x[\da-fA-F]+|0b[01]+)$/;
const UNTAGGED_FLOAT = /^(([+-]?\d[\d_]*\.\d*|\.\d+)([eE][+-]\d+)?|[+-]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/;
// After `!!int` or `!!float`, more spellings count.
const TAGGED_INTEGER = /^[+-]?(\d[\d_]*|0x[\da-fA-F]+|0o[0-7]+|0b[01]+)$/;
const TAGGED_FLOAT = /^[+-]?((\d[\d_]*(\.\d*)?|\.\d+)([eE][+-]?\d+)?|\.(inf|Inf|INF|nan|NaN|NAN))$/;
const BASE64 = /^[A-Za-z\d+/=\s]*$/;
const MERGE_KEY = /^<<$/;
const ANY_TEXT = /^/;

/** The parts of a float, without its sign and its leading zeros. */
const FLOAT_PARTS = /^[+-]?0*(\d*)\.?(\d*)(.*)$/;
type FloatParts = Match<[whole: string, fraction: string, exponent: string]>;

function scalarType(tag: string, pattern: RegExp, construct: (text: string) => unknown): Type {
  // js-yaml passes null for a scalar with no text.
  return new Type(`tag:yaml.org,2002:${tag}`, {
    kind: 'scalar',
    resolve: (text: string | null) => pattern.test(text ?? ''),
    construct: (text: string | null) => construct(text ?? ''),
  });
}

function constructBoolean(text: string): UnquotedScalar {
  return new UnquotedScalar(text, String(TRUE_WORD.test(text)));
}

function constructInteger(text: string): number | UnquotedScalar {
  if (SMALL_INTEGER.test(text)) return Number(text);
  // BigInt reads 0x1F, but not with a sign or with underscores.
  const magnitude = BigInt(text.replace(/^[+-]|_/g, ''));
  const integer = text.startsWith('-') ? -magnitude : magnitude;
  return new UnquotedScalar(text, String(integer));
}

function constructFloat(text: string): UnquotedScalar {
  const sign = text.startsWith('-') ? '-' : '';
  if (/inf|nan/i.test(text)) return new UnquotedScalar(text, /inf/i.test(text) ? `${sign}Infinity` : 'NaN');
  const [, whole, fraction, exponent] = FLOAT_PARTS.exec(text.replaceAll('_', '')) as FloatParts;
  const decimals = fraction ? `.${fraction}` : '';
  return new UnquotedScalar(text, sign + (whole || '0') + decimals + exponent);
}

/** Only a load gives such a tag its value, and only in the project's own fixtures. */
function tagType(name: Tag['name']): Type {
  return new Type(`!${name}`, {
    kind: 'scalar',
    resolve: (text: string | null) => Boolean(text),
    construct: (text: string) => new Tag(name, text),
  });
}

export const FIXTURE_SCHEMA = FAILSAFE_SCHEMA.extend({
  implicit: [
    scalarType('null', NULL, () => null),
    scalarType('bool', BOOLEAN, constructBoolean),
    scalarType('int', UNTAGGED_INTEGER, constructInteger),
    scalarType('float', UNTAGGED_FLOAT, constructFloat),
    scalarType('merge', MERGE_KEY, String),
  ],
  explicit: [
    scalarType('int', TAGGED_INTEGER, constructInteger),
    scalarType('float', TAGGED_FLOAT, constructFloat),
    scalarType('timestamp', ANY_TEXT, String),
    scalarType('python/unicode', ANY_TEXT, String),
    scalarType('binary', BASE64, (text) => Buffer.from(text, 'base64')),
    tagType('env'),
    tagType('file'),
  ],
});
