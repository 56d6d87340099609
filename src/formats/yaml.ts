import { FAILSAFE_SCHEMA, load, loadAll, Type, YAMLException, type LoadOptions } from 'js-yaml';
import { SeedError } from '../errors/seed-error.js';
import { Bare, isRawObject, MAX_NESTING } from '../values/types.js';
import { hideFields } from '../values/write.js';
import { MAX_RECORD, recordOf, tooLarge, type FixtureRecord, type Format, type Reading } from './record.js';
import { MAX_YAML, yamlWriter } from './yaml-writer.js';

/** How many values a file may hold once its aliases are expanded, beyond one for each of its characters. */
const MAX_EXPANSION = 5_000_000;

const scalar = (tag: string, pattern: RegExp, construct: (text: string) => unknown): Type =>
  new Type(`tag:yaml.org,2002:${tag}`, {
    kind: 'scalar',
    resolve: (text: string | null) => pattern.test(text ?? ''),
    construct: (text: string | null) => construct(text ?? ''),
  });

function integer(text: string): unknown {
  if (/^(0|-?[1-9]\d{0,14})$/.test(text)) return Number(text);
  const digits = BigInt(text.replace(/^[+-]|_/g, ''));
  return new Bare(text, String(text.startsWith('-') ? -digits : digits));
}

function float(text: string): Bare {
  const sign = text.startsWith('-') ? '-' : '';
  if (/inf|nan/i.test(text)) return new Bare(text, /inf/i.test(text) ? `${sign}Infinity` : 'NaN');
  const [, whole = '', fraction, power = ''] = /^[+-]?0*(\d*)\.?(\d*)(.*)$/.exec(text.replaceAll('_', '')) ?? [];
  return new Bare(text, `${sign}${whole || '0'}${fraction ? `.${fraction}` : ''}${power}`);
}

/** A bare word keeps its spelling, since only its column can say whether `no` or `007` is text. No tag runs code. */
const SCHEMA = FAILSAFE_SCHEMA.extend({
  implicit: [
    scalar('null', /^(~|null|Null|NULL|)$/, () => null),
    scalar('bool', /^([Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO|[Oo]n|ON|[Oo]ff|OFF)$/, (text) => {
      return new Bare(text, String(/^(t|y|on)/i.test(text)));
    }),
    // Only what Django's YAML takes for a number. It writes the strings 08901 and 12e45 without quotes.
    scalar('int', /^[+-]?(0[0-7_]*|[1-9][\d_]*|0x[\da-fA-F]+|0b[01]+)$/, integer),
    scalar('float', /^(([+-]?\d[\d_]*\.\d*|\.\d+)([eE][+-]\d+)?|[+-]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/, float),
    scalar('merge', /^<<$/, String),
  ],
  explicit: [
    scalar('int', /^[+-]?(\d[\d_]*|0x[\da-fA-F]+|0o[0-7]+|0b[01]+)$/, integer),
    scalar('float', /^[+-]?((\d[\d_]*(\.\d*)?|\.\d+)([eE][+-]?\d+)?|\.(inf|Inf|INF|nan|NaN|NAN))$/, float),
    scalar('timestamp', /^/, String),
    scalar('python/unicode', /^/, String),
    scalar('binary', /^[A-Za-z\d+/=\s]*$/, (text) => Buffer.from(text, 'base64')),
  ],
});

interface Extent {
  values: number;
  characters: number;
  depth: number;
}

/** Measures a value with its aliases expanded, without expanding them. One that contains itself is endless. */
function extentOf(value: unknown, known: Map<unknown, Extent>): Extent {
  if (!Array.isArray(value) && !isRawObject(value)) {
    return { values: 1, characters: typeof value === 'string' ? value.length : 1, depth: 0 };
  }
  const seen = known.get(value);
  if (seen) return seen;
  known.set(value, { values: 1, characters: 1, depth: Infinity });
  const total = { values: 1, characters: 1, depth: 1 };
  for (const item of Object.values(value)) {
    const { values, characters, depth } = extentOf(item, known);
    total.values += values;
    total.characters += characters;
    total.depth = Math.max(total.depth, depth + 1);
  }
  known.set(value, total);
  return total;
}

/** To Django's YAML, U+2028 and U+2029 end a line, so it indents after them. js-yaml would keep those spaces. */
function unindented(singleQuoted: string): unknown {
  const unindent = (breaks: string): string => breaks.replaceAll(' ', '').replace(/\n+/g, '$&\n');
  return load(singleQuoted.replace(/[\u2028\u2029][\n\u2028\u2029]* */g, unindent), { schema: FAILSAFE_SCHEMA });
}

function parse(text: string, file: string): { documents: unknown[]; lines: Map<unknown, number> } {
  const lines = new Map<unknown, number>();
  const [opened, starts]: [number[], number[]] = [[], []];
  const options: LoadOptions & { maxDepth: number; maxTotalMergeKeys: number } = {
    schema: SCHEMA,
    maxDepth: MAX_NESTING,
    maxTotalMergeKeys: MAX_EXPANSION,
    listener(event, state) {
      if (event === 'open') {
        starts.push(state.position);
        return void opened.push(state.line + 1);
      }
      const [line = 1, start, result] = [opened.pop(), starts.pop(), state.result as unknown];
      const source =
        typeof result === 'string' && /[\u2028\u2029]/.test(result)
          ? state.input.slice(start, state.position).trim()
          : '';
      if (source.startsWith("'") && source.endsWith("'")) state.result = unindented(source);
      if (isRawObject(result) && opened.length <= 3 && !lines.has(result)) lines.set(result, line);
    },
  };
  try {
    return { documents: loadAll(text, null, options), lines };
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const line = (error.mark as YAMLException['mark'] | undefined)?.line ?? 0;
    // A password that starts with "*" or "!" is quoted in the reason. The error's own message has the lines around it.
    const values = text
      .split('\n', line + 1)
      .slice(-2)
      .flatMap((one) => [...one.matchAll(/(\w+)["']?:\s+([^\s,}]+)/g)]);
    const reason = hideFields(
      error.reason,
      values.map(([, field = '', value]) => [field, value]),
    );
    throw new SeedError(`${file}:${line + 1}: this is not valid YAML: ${reason}.`);
  }
}

async function* read(chunks: AsyncIterable<string>, reading: Reading): AsyncGenerator<FixtureRecord[]> {
  const { file } = reading;
  let text = '';
  for await (const chunk of chunks) {
    if ((text += chunk).length <= MAX_YAML) continue;
    throw new SeedError(
      `${file}: YAML is read whole, up to ${MAX_YAML / 2 ** 20} MB. Split the file, or use JSON Lines.`,
    );
  }
  const { documents, lines } = parse(text, file);
  const known = new Map<unknown, Extent>();
  const left = { values: text.length + MAX_EXPANSION, characters: text.length + 16 * MAX_RECORD };
  let [records, line]: [FixtureRecord[], number] = [[], 1];
  for (const item of documents.flat()) {
    if (item === null) continue;
    line = lines.get(item) ?? line;
    const { values, characters, depth } = extentOf(item, known);
    if (depth > MAX_NESTING) throw new SeedError(`${file}:${line}: values nest more than ${MAX_NESTING} deep.`);
    if ((left.values -= values) < 0 || (left.characters -= characters) < 0) {
      throw new SeedError(`${file}:${line}: the aliases in this file expand past the limit.`);
    }
    if (characters > MAX_RECORD) throw tooLarge(file, line);
    const record = recordOf(item, line, reading);
    if (record && records.push(record) === 1000) {
      yield records;
      records = [];
    }
  }
  yield records;
}

export const yaml: Format = { textual: false, keepsSpelling: true, read, writer: yamlWriter };
