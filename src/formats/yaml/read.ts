import { FAILSAFE_SCHEMA, load, loadAll, YAMLException, type LoadOptions, type State } from 'js-yaml';
import type { SeedError } from '../../errors/seed-error.js';
import { countNewlines } from '../../text/lines.js';
import type { Match } from '../../text/match.js';
import { hideFields } from '../../values/show.js';
import { isRawObject, MAX_NESTING } from '../../values/types.js';
import { EntryReader, holdsRows, isModelMap } from '../entries.js';
import { fixtureError, inMegabytes } from '../errors.js';
import type { FixtureRecord, ReadContext, RecordAddress } from '../record.js';
import { MENTIONS_TAG, tagsIn } from '../tags.js';
import { ExpansionLimit, MAX_EXPANDED_VALUES, MAX_YAML_CHARACTERS } from './limits.js';
import { FIXTURE_SCHEMA } from './schema.js';

const BATCH_RECORDS = 1000;
/** js-yaml has at most this many nodes open around a record. The lines of deeper mappings are not needed. */
const MAX_RECORD_DEPTH = 4;

const UNICODE_LINE_BREAK = /[\u2028\u2029]/;
/** A Unicode line break, with any more breaks and the indentation that follow it. */
const INDENTED_UNICODE_LINE_BREAK = /[\u2028\u2029][\n\u2028\u2029]* */g;
/** `name: value` in YAML source, up to the end of the value's first word. */
const KEY_AND_VALUE = /(\w+)["']?:\s+([^\s,}]+)/g;
type KeyAndValue = Match<[key: string, value: string]>;

/** A no-break space in a line's indentation, or after its dash or its key. Text copied from a web page has these. */
const MISPLACED_NO_BREAK_SPACE = /^[ -]*(\w+:)?\u00a0/;

interface ParsedYaml {
  documents: unknown[];
  /** The line on which each mapping that may be a record starts. */
  lineOf: Map<unknown, number>;
}

/**
 * To Django's YAML, U+2028 and U+2029 end a line, so it indents after them inside single quotes. js-yaml would keep
 * those spaces. This parses such a string again without them. `start` is where the node that just closed began.
 */
function removeIndentAfterUnicodeBreaks(state: State, start: number | undefined): void {
  const source = state.input.slice(start, state.position).trim();
  if (!source.startsWith("'") || !source.endsWith("'")) return;
  // Inside quotes, YAML drops the first of a run of line feeds, so each run gets one more.
  const unindented = source.replace(INDENTED_UNICODE_LINE_BREAK, (breaks) =>
    breaks.replaceAll(' ', '').replace(/\n+/g, '$&\n'),
  );
  state.result = load(unindented, { schema: FAILSAFE_SCHEMA });
}

/** What may be on the line of a syntax error or the line before it, and would explain the error. */
const COMMON_SLIPS = [
  {
    pattern: MISPLACED_NO_BREAK_SPACE,
    advice: 'Replace the no-break space (U+00A0) on or above this line with a plain one',
  },
  { pattern: /: +\{\{/, advice: 'Put text that starts with "{{" in quotes' },
];

/** js-yaml's own message shows the lines around a fault, which may hold passwords. So only its reason is used. */
function syntaxError(error: YAMLException, text: string, file: string): SeedError {
  // Despite its type, an exception may have no mark.
  const mark = error.mark as YAMLException['mark'] | undefined;
  const line = (mark?.line ?? 0) + 1;
  // The reason quotes a value that starts with "*" or "!", from the fault's line or the one before it.
  const nearbyLines = text.split('\n', line).slice(-2);
  const pairs = nearbyLines.flatMap((source) => [...source.matchAll(KEY_AND_VALUE)] as KeyAndValue[]);
  const nearbyFields = pairs.map(([, key, value]): [string, string] => [key, value]);
  const reason = hideFields(error.reason, nearbyFields);
  const slip = COMMON_SLIPS.find(({ pattern }) => nearbyLines.some((source) => pattern.test(source)));
  return fixtureError({ file, line }, `this is not valid YAML: ${reason}${slip ? `. ${slip.advice}` : ''}`);
}

function parseYaml(text: string, file: string): ParsedYaml {
  const lineOf = new Map<unknown, number>();
  // These two stacks say where each open node started.
  const startLines: number[] = [];
  const startOffsets: number[] = [];
  const onOpen = (state: State): void => {
    startLines.push(state.line + 1);
    startOffsets.push(state.position);
  };
  const onClose = (state: State): void => {
    const line = startLines.pop();
    const start = startOffsets.pop();
    const node: unknown = state.result;
    if (typeof node === 'string' && UNICODE_LINE_BREAK.test(node)) removeIndentAfterUnicodeBreaks(state, start);
    const mayBeRecord = startLines.length <= MAX_RECORD_DEPTH && isRawObject(node);
    if (mayBeRecord && line !== undefined && !lineOf.has(node)) lineOf.set(node, line);
  };
  const options: LoadOptions & { maxDepth: number; maxTotalMergeKeys: number } = {
    schema: FIXTURE_SCHEMA,
    maxDepth: MAX_NESTING,
    maxTotalMergeKeys: MAX_EXPANDED_VALUES,
    listener: (event, state) => (event === 'open' ? onOpen(state) : onClose(state)),
  };
  try {
    return { documents: loadAll(text, null, options), lineOf };
  } catch (error) {
    throw error instanceof YAMLException ? syntaxError(error, text, file) : error;
  }
}

async function readWholeText(chunks: AsyncIterable<string>, file: string): Promise<string> {
  let text = '';
  for await (const chunk of chunks) {
    text += chunk;
    if (text.length > MAX_YAML_CHARACTERS) {
      const limit = inMegabytes(MAX_YAML_CHARACTERS);
      throw fixtureError({ file }, `YAML is read whole, up to ${limit}. Split the file, or use JSON Lines`);
    }
  }
  return text;
}

/** What may be a record, or a member of a map of models that holds none. */
type Entry = { value: unknown } & (Omit<RecordAddress, 'isPlain'> | { otherKey: string });

function* entriesOf(documents: unknown[]): Generator<Entry> {
  for (const [document, root] of documents.entries()) {
    if (Array.isArray(root)) {
      for (const [index, value] of root.entries()) yield { value, document, index };
    } else if (isRawObject(root) && isModelMap(root)) {
      for (const [label, rows] of Object.entries(root)) {
        if (!Array.isArray(rows) || !holdsRows(label, rows[0])) yield { value: rows, otherKey: label };
        else for (const [index, value] of rows.entries()) yield { value, document, label, index };
      }
    } else {
      yield { value: root, document };
    }
  }
}

/** The line of a key at the top of a block mapping. js-yaml tells only where mappings start. */
function lineOfKey(text: string, key: string): number | undefined {
  const offset = `\n${text}`.indexOf(`\n${key}:`);
  return offset === -1 ? undefined : countNewlines(text, 0, offset) + 1;
}

/** Reads a file of one or more documents, each of which is a list, a map of models, or a single record. */
export async function* readYaml(chunks: AsyncIterable<string>, reading: ReadContext): AsyncGenerator<FixtureRecord[]> {
  const { file } = reading;
  const text = await readWholeText(chunks, file);
  const { documents, lineOf } = parseYaml(text, file);
  const expansionLimit = new ExpansionLimit(text.length);
  const entries = new EntryReader(reading);
  const mayHaveTags = MENTIONS_TAG.test(text);
  let batch: FixtureRecord[] = [];
  // An entry that is no mapping has no line of its own, and is reported at the entry before it.
  const place = { file, line: 1 };
  for (const entry of entriesOf(documents)) {
    const { value } = entry;
    if (value === null) continue;
    if ('otherKey' in entry) {
      entries.readOtherMember(entry.otherKey, value, lineOfKey(text, entry.otherKey) ?? place.line);
      continue;
    }
    const { document, label, index } = entry;
    place.line = lineOf.get(value) ?? place.line;
    expansionLimit.check(value, place);
    const record = label === undefined ? entries.read(value, place.line) : entries.readRow(label, value, place.line);
    if (!record) continue;
    if (reading.keepsAddresses) {
      record.address = { document, label, index, isPlain: label !== undefined || entries.isBareList };
    }
    if (mayHaveTags && tagsIn([record.pk ?? null, record.fields]).length > 0) record.hasTags = true;
    batch.push(record);
    if (batch.length === BATCH_RECORDS) {
      yield batch;
      batch = [];
    }
  }
  yield batch;
}
