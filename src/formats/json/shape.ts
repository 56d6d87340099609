import { compileFunction } from 'node:vm';
import { detach } from '../../text/detach.js';
import { shortNumber } from '../../values/numbers.js';
import { isRawObject, type Raw, type RawObject } from '../../values/types.js';

/** A sample with more values than this, lists and objects included, makes too large a pattern. */
const MAX_VALUES = 200;

const SPACE = String.raw`[ \t\r\n]*`;
const UNESCAPED_STRING = String.raw`"([^"\\\0-\x1f]*)"`;
/** A whole number that a double keeps exactly, and that JavaScript spells in the same way. */
const SMALL_INTEGER = String.raw`0|-?[1-9]\d{0,14}`;
/** It has two groups: the text of a string, or else the spelling of any other value. */
const SCALAR = `(?:${UNESCAPED_STRING}|(${SMALL_INTEGER}|null|true|false))`;
const SPECIAL_IN_PATTERN = /[\\^$.*+?()[\]{}|]/g;

/** The pattern for one value, and the JavaScript expression that makes the value from the pattern's groups. */
interface Part {
  pattern: string;
  code: string;
}

type Builder = (groups: RegExpExecArray) => unknown;

/** The value of a SCALAR, from its two groups. */
function scalarValue(text: string | undefined, spelling: string): Raw {
  if (text !== undefined) return detach(text);
  if (spelling === 'null') return null;
  if (spelling === 'true') return true;
  if (spelling === 'false') return false;
  return shortNumber(spelling) ?? Number(spelling);
}

/** Turns a sample into parts, and numbers their groups in the order in which the pattern has them. */
class ShapeCompiler {
  /** The code refers to keys by their places here, so it never holds any text from a file. */
  private readonly keys: string[] = [];
  private nextGroup = 1;

  partFor(sample: unknown): Part {
    if (Array.isArray(sample)) return this.listPart(sample);
    return isRawObject(sample) ? this.objectPart(sample) : this.scalarPart();
  }

  /** V8 makes an object from a literal several times as fast as by a loop that assigns its keys. */
  builderFor({ code }: Part): Builder {
    const createBuilder = compileFunction(`return (groups) => (${code});`, ['keys', 'scalarValue']);
    return (createBuilder as (...args: unknown[]) => Builder)(this.keys, scalarValue);
  }

  private scalarPart(): Part {
    const group = this.nextGroup;
    this.nextGroup += 2;
    return { pattern: SCALAR, code: `scalarValue(groups[${group}], groups[${group + 1}])` };
  }

  private listPart(sample: unknown[]): Part {
    const { pattern, code } = joinParts(sample.map((item) => this.partFor(item)));
    return { pattern: String.raw`\[${pattern}\]`, code: `[${code}]` };
  }

  private objectPart(sample: RawObject): Part {
    const { pattern, code } = joinParts(Object.entries(sample).map(([key, value]) => this.memberPart(key, value)));
    return { pattern: String.raw`\{${pattern}\}`, code: `{${code}}` };
  }

  /** A computed key is always the object's own, even `__proto__`, as it is with JSON.parse. */
  private memberPart(key: string, sample: unknown): Part {
    const place = this.keys.length;
    this.keys.push(key);
    const quotedKey = JSON.stringify(key).replace(SPECIAL_IN_PATTERN, '\\$&');
    const { pattern, code } = this.partFor(sample);
    return { pattern: `${quotedKey}${SPACE}:${SPACE}${pattern}`, code: `[keys[${place}]]: ${code}` };
  }
}

/** What stands between the brackets of a list or the braces of an object. */
function joinParts(parts: Part[]): Part {
  const pattern = parts.map((part) => SPACE + part.pattern + SPACE).join(',');
  return { pattern: pattern || SPACE, code: parts.map(({ code }) => code).join(', ') };
}

function countValues(sample: unknown): number {
  if (!Array.isArray(sample) && !isRawObject(sample)) return 1;
  return Object.values(sample).reduce<number>((count, value) => count + countValues(value), 1);
}

/**
 * Reads objects that have a sample's keys, in its order, and lists of its lengths. One regular expression finds such an
 * object's end, checks its syntax and picks out its values, in half the time that it takes with JSON.parse. The
 * expression matches only strict JSON with plain values, so the result is always what JSON.parse would give.
 */
export class Shape {
  private readonly expression: RegExp;
  private readonly build: Builder;

  private constructor(sample: unknown) {
    const compiler = new ShapeCompiler();
    const part = compiler.partFor(sample);
    this.build = compiler.builderFor(part);
    this.expression = new RegExp(part.pattern, 'y');
  }

  /** The sample's shape, unless the sample is too large. */
  static of(sample: unknown): Shape | undefined {
    return countValues(sample) <= MAX_VALUES ? new Shape(sample) : undefined;
  }

  /** The object that opens at `start`, and its text. The result is undefined if no whole one of this shape does. */
  read(text: string, start: number): { value: unknown; source: string } | undefined {
    this.expression.lastIndex = start;
    const match = this.expression.exec(text);
    return match ? { value: this.build(match), source: match[0] } : undefined;
  }
}
