// The JSON Schema of a field's value.
import { NUMBER } from '../values/numbers.js';
import { anyCase, escapePattern } from './patterns.js';
import type { Shape } from './shape.js';

export type JsonSchema = boolean | { [keyword: string]: unknown };

/** A reference to one of the schema's `definitions`, or to a part of one. */
export function refTo(...path: string[]): JsonSchema {
  const escaped = path.map((part) => part.replaceAll('~', '~0').replaceAll('/', '~1'));
  const encoded = escaped.map((part) => encodeURIComponent(part).replaceAll('%24', '$'));
  return { $ref: `#/definitions/${encoded.join('/')}` };
}

/** An editor sees only the text after `!env` or `!file`. These tell a variable's name and a path from a wrong value. */
const TAG_ARGUMENTS = ['^[A-Z][A-Z0-9_]*$', '/|\\.[A-Za-z]\\w*$'];

const BOOLEAN_WORDS = ['true', 'false', 'yes', 'no', 'on', 'off'].map(anyCase);
/** YAML 1.1, which the loader follows, has numbers and booleans that an editor takes for text. */
const YAML_INTEGERS = ['[+-]?0x[\\da-fA-F]+', '[+-]?0b[01]+', ...BOOLEAN_WORDS];
const NUMERAL = '[+-]?(?:\\d[\\d_]*(?:\\.\\d*)?|\\.\\d+)(?:[eE][+-]?\\d+)?';
const NON_FINITE = `[+-]?\\.?(?:${['inf', 'infinity', 'nan'].map(anyCase).join('|')})`;
const DJANGO_DURATION = '(?:-?\\d+ )?-?\\d+:\\d\\d:\\d\\d(?:\\.\\d+)?';

const textLike = (...choices: string[]): string => [`^\\s*(?:${choices.join('|')})\\s*$`, ...TAG_ARGUMENTS].join('|');

/** The loader takes a boolean for text or a number. Under `if`, an editor doesn't offer `true` and `false` there. */
const orBoolean = (schema: JsonSchema): JsonSchema => ({ if: { type: 'boolean' }, else: schema });

/** The `$` keeps these names apart from models' labels. */
export const VALUE_DEFINITIONS = {
  $scalar: orBoolean({ type: ['string', 'number'] }),
  $integer: orBoolean({ type: ['integer', 'string'], pattern: textLike(NUMERAL, DJANGO_DURATION, ...YAML_INTEGERS) }),
  $number: orBoolean({ type: ['number', 'string'], pattern: textLike(NUMERAL, NON_FINITE, ...YAML_INTEGERS) }),
  $boolean: {
    type: ['boolean', 'integer', 'string'],
    pattern: textLike(...BOOLEAN_WORDS, '[tTfFyYnN]', '-?\\d+', ''),
  },
} satisfies Record<string, JsonSchema>;

/** What an editor makes of an enum's value that is written without quotes, if that is not text. */
function unquotedForms(value: string): (number | boolean)[] {
  if (/^(true|false)$/i.test(value)) return [value.toLowerCase() === 'true'];
  return NUMBER.test(value) && Number.isFinite(Number(value)) ? [Number(value)] : [];
}

/** The arguments of tags that could not be taken for a misspelling of one of these values. */
function tagSchemas(values: string[]): JsonSchema[] {
  const patterns = TAG_ARGUMENTS.filter((pattern) => !values.some((value) => new RegExp(pattern).test(value)));
  if (patterns.length === 0) return [];
  const inUpperCase = values.map((value) => escapePattern(value.toUpperCase())).join('|');
  return [{ type: 'string', pattern: `^(?!(?:${inUpperCase})$).*(?:${patterns.join('|')})` }];
}

/** The schemas of which a value must fit one. */
function optionsOf(shape: Shape): JsonSchema[] {
  switch (shape.kind) {
    case 'any':
      return [{}];
    case 'null':
      return [{ type: 'null' }];
    case 'text':
    case 'scalar':
    case 'binary':
      return [refTo('$scalar')];
    case 'instant':
      return [{ type: ['string', 'number'] }];
    case 'integer':
    case 'number':
    case 'boolean':
      return [refTo(`$${shape.kind}`)];
    case 'enum': {
      const unquoted = new Set(shape.values.flatMap(unquotedForms));
      return [{ enum: [...shape.values, ...unquoted] }, ...tagSchemas(shape.values)];
    }
    case 'set': {
      const member = `(?:${shape.values.map(escapePattern).join('|')})?`;
      return [{ type: 'string', pattern: `^${member}(?:,${member})*$` }, ...optionsOf({ ...shape, kind: 'enum' })];
    }
    case 'list':
      // Django writes an empty list as empty text in some formats.
      return [
        { type: 'array', items: valueSchema(shape.item) },
        { type: 'string', maxLength: 0 },
      ];
    case 'tuple': {
      const { length } = shape.items;
      return [{ type: 'array', items: shape.items.map(valueSchema), minItems: length, maxItems: length }];
    }
    case 'union':
      return shape.options.flatMap(optionsOf);
  }
}

export function anyOf(options: JsonSchema[]): JsonSchema {
  const [first, second] = options;
  return first !== undefined && second === undefined ? first : { anyOf: options };
}

export const valueSchema = (shape: Shape): JsonSchema => anyOf(optionsOf(shape));
