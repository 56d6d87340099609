import { createHash } from 'node:crypto';
import type { ProjectConfig } from '../config/project-config.js';
import { SeedError, UsageError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { FixtureFinder, identityOf, STDIN, type FixtureFile } from '../formats/find.js';
import { rowName } from '../models/row-name.js';
import { outputFormat, writeFixture, type ExportReport, type OutputOptions } from '../formats/output.js';
import { readFixture } from '../formats/read.js';
import type { FixtureRecord } from '../formats/record.js';
import type { Context } from '../models/context.js';
import { loosely } from '../models/model.js';
import { splitLabel } from '../models/models.js';
import { JsonSyntaxError, parseJson } from '../values/json.js';
import { NUMBER } from '../values/numbers.js';
import { Bare, isRawObject, type Raw } from '../values/types.js';

type Setting = Omit<Context, 'database'>;

interface Sourced {
  record: FixtureRecord;
  file: FixtureFile;
}

const labelOf = (label: string): string =>
  splitLabel(label)
    .filter(Boolean)
    .join('.')
    .toLowerCase()
    .replace(/^main\./, '');

function jsonIn(text: string): Raw | undefined {
  try {
    return parseJson(text);
  } catch (error) {
    if (error instanceof JsonSyntaxError) return undefined;
    throw error;
  }
}

/** An XML record for a format that has types. Where XML names no type and it could matter, the record says it is text. */
function typed(record: FixtureRecord): FixtureRecord {
  const { textual, sheet, types, pk } = record;
  if (!textual || sheet || !types) return record;
  const valueOf = (raw: Raw, type: string | undefined): Raw => {
    if (typeof raw !== 'string') {
      return Array.isArray(raw) && type === 'key'
        ? raw.map((item) => (Array.isArray(item) ? item : valueOf(item, type)))
        : raw;
    }
    if (/Integer|Auto|Float|^key$/.test(type ?? '') && NUMBER.test(raw)) return jsonIn(raw) ?? raw;
    if (type?.endsWith('BooleanField') && /^(True|False)$/.test(raw)) return raw === 'True';
    return type === 'JSONField' ? (jsonIn(raw) ?? null) : raw;
  };
  const entries = Object.entries(record.fields).map(([name, raw]) => {
    const { type, rel } = types[name] ?? {};
    return { name, raw, type: rel && (rel === 'ManyToManyRel' || !Array.isArray(raw)) ? 'key' : (type ?? rel) };
  });
  const isDoubtful = ({ raw, type }: (typeof entries)[number]): boolean =>
    typeof raw === 'string' &&
    (type === 'JSONField'
      ? jsonIn(raw) === undefined
      : (type ?? 'TextField') === 'TextField' && jsonIn(raw) !== undefined);
  if (entries.some(isDoubtful)) return record;
  const jsonNull = entries.filter(({ raw, type }) => type === 'JSONField' && raw === 'null').map(({ name }) => name);
  const fields = Object.fromEntries(entries.map(({ name, raw, type }) => [name, valueOf(raw, type)]));
  return {
    ...record,
    pk: pk === undefined ? pk : valueOf(pk, 'key'),
    fields,
    textual: false,
    jsonNull: jsonNull.length > 0 ? jsonNull : undefined,
  };
}

/** YAML's `no` or `007` is text or not as its column decides, and JSON has to choose. Text loses nothing of the word. */
function forJson(raw: Raw, onChoice: (word: Bare) => void, isField = true): Raw {
  if (raw instanceof Uint8Array) return Buffer.from(raw).toString('base64');
  if (raw instanceof Bare && (raw.text !== raw.json || /NaN|Infinity/.test(raw.json))) {
    if (raw.text !== raw.json) onChoice(raw);
    return isField || /NaN|Infinity/.test(raw.json) ? raw.text : raw;
  }
  if (Array.isArray(raw)) return raw.map((item) => forJson(item, onChoice, isField));
  if (!isRawObject(raw)) return raw;
  return Object.fromEntries(Object.entries(raw).map(([key, item]) => [key, forJson(item, onChoice, false)]));
}

async function readAll({ config, log }: Setting, labels: string[]): Promise<{ items: Sourced[]; requires: string[] }> {
  const finder = new FixtureFinder(config);
  const files = new Map<string, FixtureFile>();
  for (const label of labels) {
    for (const file of await finder.find(label, label === STDIN ? { format: 'json' } : {})) {
      if (!files.has(identityOf(file))) files.set(identityOf(file), file);
    }
  }
  const [items, requires]: [Sourced[], string[]] = [[], []];
  for (const file of files.values()) {
    for await (const records of readFixture(file, log, (more) => requires.push(...more))) {
      for (const record of records) items.push({ record, file });
    }
  }
  return {
    items,
    requires: [...new Set(requires)].filter((label) => ![...files.values()].some(({ stem }) => stem === label)),
  };
}

async function writeAll(
  setting: Setting,
  items: Sourced[],
  requires: string[],
  options: OutputOptions,
): Promise<ExportReport> {
  const format = await outputFormat(options);
  const spell = ({ record, file }: Sourced): FixtureRecord => {
    if (format.textual && (file.format !== 'xml' || !format.keepsTypes)) {
      throw new SeedError(
        `${file.shown} cannot be written in that format without its schema. Write JSON or YAML, or load it and use dumpdata.`,
      );
    }
    if (format.textual) return record;
    if (format.keepsSpelling) return typed(record);
    const onChoice = ({ text, json }: Bare): void => {
      const problem = `${file.shown}:${record.line}: ${text} is ${json} or text, as its column decides, and JSON cannot hold both`;
      setting.log.warn(
        `${problem}. Such a field is written as text, which in a JSON column would differ. --format yaml keeps both.`,
        `bare ${file.shown}`,
      );
    };
    const fields = Object.fromEntries(
      Object.entries(typed(record).fields).map(([name, raw]) => [name, forJson(raw, onChoice)]),
    );
    const { pk, ...rest } = typed(record);
    return { ...rest, pk: pk === undefined ? pk : forJson(pk, onChoice), fields };
  };
  return writeFixture(setting, [items.map(spell)], { ...options, requires });
}

/** A value's spelling for comparing. A field's own number or boolean equals the same word in a format that has only text. */
function canonical(raw: Raw, isField = true): string {
  if (raw instanceof Uint8Array) return JSON.stringify(Buffer.from(raw).toString('base64'));
  if (Array.isArray(raw)) return `[${raw.map((item) => canonical(item, isField)).join()}]`;
  if (isRawObject(raw)) {
    return `{${Object.keys(raw)
      .sort()
      .map((key) => `${JSON.stringify(key)}:${canonical(raw[key] ?? null, false)}`)
      .join()}}`;
  }
  if (raw === null || typeof raw === 'string') return JSON.stringify(raw);
  const word = raw instanceof Bare && !isField ? raw.json : String(raw);
  return isField ? JSON.stringify(word) : word;
}

function keyFor({ settings }: ProjectConfig, { model, pk, fields }: FixtureRecord): Record<string, Raw> | undefined {
  const named = (name: string): Raw | undefined =>
    Object.entries(fields).find(([key]) => [name, `${name}_id`].includes(loosely(key)))?.[1];
  const [given, id] = [pk ?? named('pk'), named('id')];
  if (given != null) return { pk: given };
  if (id != null) return { id };
  const natural =
    Object.entries(settings.models ?? {}).find(([label]) => labelOf(label) === labelOf(model))?.[1].naturalKey ?? [];
  const values = natural.map((name) => [name, named(loosely(name).replace(/_id$/, ''))] as const);
  return natural.length > 0 && values.every(([, value]) => value !== undefined)
    ? (Object.fromEntries(values) as Record<string, Raw>)
    : undefined;
}

export interface MergeReport extends ExportReport {
  /** How many records were left out. */
  duplicates: number;
}

export async function mergeFixtures(setting: Setting, labels: string[], options: OutputOptions): Promise<MergeReport> {
  if (labels.length === 0) throw new UsageError('Name at least one fixture.');
  const { items, requires } = await readAll(setting, labels);
  const firsts = new Map<string, Sourced>();
  const contentOf = (record: FixtureRecord): Record<string, string> => {
    const { fields, jsonNull } = typed(record);
    const spelt = Object.entries(fields).map(
      ([name, raw]) =>
        [loosely(name).replace(/_id$/, ''), jsonNull?.includes(name) ? 'json null' : canonical(raw)] as const,
    );
    // "user" and "user_id" are one field, unless the record has both.
    return Object.fromEntries(
      new Map(spelt).size === spelt.length
        ? spelt
        : Object.entries(fields).map(([name, raw]) => [name, canonical(raw)]),
    );
  };
  const [kept, doubted]: [Sourced[], Set<string>] = [[], new Set()];
  for (const item of items) {
    const { record, file } = item;
    const key = keyFor(setting.config, record);
    const identity = `${labelOf(record.model)} ${key ? canonical(Object.values(key)) : canonical(contentOf(record))}`;
    const id = createHash('sha256').update(identity).digest('base64');
    const first = firsts.get(id);
    if (!first) firsts.set(id, item);
    const [earlier, later] = first ? [contentOf(first.record), contentOf(record)] : [{}, {}];
    const differing = Object.keys({ ...earlier, ...later }).filter(
      (name) => earlier[name] !== later[name] && !['pk', 'id'].includes(name),
    );
    // With no schema, a field called id may be only part of the key.
    const isDoubtful = differing.length > 0 && key?.id !== undefined && !doubted.has(`${id} ${canonical(later)}`);
    if (isDoubtful) doubted.add(`${id} ${canonical(later)}`);
    if (!first || isDoubtful) kept.push(item);
    if (!first || differing.length === 0 || (key?.id !== undefined && !isDoubtful)) continue;
    const name = rowName(labelOf(record.model), key ?? {});
    setting.log.warn(
      `${file.shown}:${record.line}: ${name} differs in ${differing.join(', ')} from ${first.file.shown}:${first.record.line}${isDoubtful ? '. Both are kept, since id may not be the whole key. If it is, call it pk' : ', which was kept'}.`,
    );
  }
  return {
    ...(await writeAll(setting, kept, requires, options)),
    duplicates: items.length - kept.length,
  };
}

export async function reorderFixtures(
  setting: Setting,
  label: string,
  models: string[],
  options: OutputOptions,
): Promise<ExportReport> {
  if (models.length === 0) throw new UsageError('Name at least one model to put first.');
  const { items, requires } = await readAll(setting, [label]);
  const present = [...new Set(items.map(({ record }) => labelOf(record.model)))];
  const order = models.map(labelOf).flatMap((wanted) => {
    const matches = present.filter((one) => one === wanted || splitLabel(one).includes(wanted));
    if (matches.length === 0) setting.log.warn(`${label} has no records of ${wanted}.${suggest(wanted, present)}`);
    return matches;
  });
  const ranks = new Map(present.map((one) => [one, order.includes(one) ? order.indexOf(one) : order.length]));
  const ranked = items.map((item) => ({ item, rank: ranks.get(labelOf(item.record.model)) ?? 0 }));
  return writeAll(
    setting,
    ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item),
    requires,
    options,
  );
}
