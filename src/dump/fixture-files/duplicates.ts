import { createHash } from 'node:crypto';
import type { SeedSettings } from '../../config/types.js';
import type { FixtureRecord } from '../../formats/record.js';
import type { OfflineContext } from '../../models/context.js';
import { normaliseName } from '../../models/names.js';
import { rowName } from '../../models/row-name.js';
import { isRawObject, UnquotedScalar, type Raw } from '../../values/types.js';
import { withXmlTypesApplied } from './convert.js';
import { normalizeLabel, type FileRecord } from './read-write.js';

/** The fields that identify a record, with their values. */
type RecordKey = Record<string, Raw>;

/** A record's fields, with names and values in the one spelling by which they are compared. */
type Content = Record<string, string>;

/** `user`, `User` and `user_id` name one field. */
const normalizeField = (name: string): string => normaliseName(name).replace(/_id$/, '');

/**
 * A value's spelling for comparing. A field's own number or boolean equals the same word in a format that has only
 * text. Inside a JSON document it doesn't.
 */
function canonical(raw: Raw, position: 'field' | 'document' = 'field'): string {
  if (raw instanceof Uint8Array) return JSON.stringify(Buffer.from(raw).toString('base64'));
  if (Array.isArray(raw)) return `[${raw.map((item) => canonical(item, position)).join()}]`;
  if (isRawObject(raw)) {
    const keys = Object.keys(raw).sort();
    const members = keys.map((key) => `${JSON.stringify(key)}:${canonical(raw[key] ?? null, 'document')}`);
    return `{${members.join()}}`;
  }
  if (raw === null || typeof raw === 'string') return JSON.stringify(raw);
  if (position === 'field') return JSON.stringify(String(raw));
  return raw instanceof UnquotedScalar ? raw.json : String(raw);
}

function contentOf(record: FixtureRecord): Content {
  const { fields, jsonNull } = withXmlTypesApplied(record);
  const entries = Object.entries(fields);
  const normalized = new Map(
    entries.map(([name, raw]) => [normalizeField(name), jsonNull?.includes(name) ? 'json null' : canonical(raw)]),
  );
  if (normalized.size === entries.length) return Object.fromEntries(normalized);
  // The record has both "user" and "user_id", so those are two fields.
  return Object.fromEntries(entries.map(([name, raw]) => [name, canonical(raw)]));
}

/** The record's pk, else its field `id`, else the natural key that the settings give its model. */
function keyOfRecord(settings: SeedSettings, { model, pk, fields }: FixtureRecord): RecordKey | undefined {
  const valueOf = (name: string): Raw | undefined => {
    const spellings = [name, `${name}_id`];
    return Object.entries(fields).find(([field]) => spellings.includes(normaliseName(field)))?.[1];
  };
  const primaryKey = pk ?? valueOf('pk');
  if (primaryKey != null) return { pk: primaryKey };
  const id = valueOf('id');
  if (id != null) return { id };

  const configured = Object.entries(settings.models ?? {});
  const naturalKey = configured.find(([label]) => normalizeLabel(label) === normalizeLabel(model))?.[1].naturalKey;
  if (!naturalKey?.length) return undefined;
  const values = naturalKey.map((name) => [name, valueOf(normalizeField(name))] as const);
  return values.every(([, value]) => value !== undefined) ? (Object.fromEntries(values) as RecordKey) : undefined;
}

/** Duplicates share this. It is a hash, since a record with no key is identified by all its content. */
function fingerprintOf(record: FixtureRecord, key: RecordKey | undefined): string {
  const identity = canonical(key ? Object.values(key) : contentOf(record));
  return createHash('sha256')
    .update(`${normalizeLabel(record.model)} ${identity}`)
    .digest('base64');
}

function differingFields(earlier: Content, later: Content): string[] {
  const names = Object.keys({ ...earlier, ...later });
  return names.filter((name) => earlier[name] !== later[name] && name !== 'pk' && name !== 'id');
}

const placeOf = ({ file, record }: FileRecord): string => `${file.shown}:${record.line}`;

/** Keeps the first of each set of duplicates, and warns of a later one that differs from it. */
export function removeDuplicates({ config, log }: OfflineContext, records: FileRecord[]): FileRecord[] {
  const kept: FileRecord[] = [];
  const firstByFingerprint = new Map<string, FileRecord>();
  const keptVariants = new Set<string>();

  for (const current of records) {
    const key = keyOfRecord(config.settings, current.record);
    const fingerprint = fingerprintOf(current.record, key);
    const first = firstByFingerprint.get(fingerprint);
    if (!first) {
      firstByFingerprint.set(fingerprint, current);
      kept.push(current);
      continue;
    }

    const content = contentOf(current.record);
    const differing = differingFields(contentOf(first.record), content);
    if (differing.length === 0) continue;
    const name = rowName(normalizeLabel(current.record.model), key ?? {});
    const difference = `${placeOf(current)}: ${name} differs in ${differing.join(', ')} from ${placeOf(first)}`;
    if (key?.id === undefined) {
      log.warn(`${difference}, which was kept.`);
      continue;
    }

    // With no schema, a field called id may be only part of the key, so each variant of the record is kept once.
    const variant = `${fingerprint} ${canonical(content)}`;
    if (keptVariants.has(variant)) continue;
    keptVariants.add(variant);
    kept.push(current);
    log.warn(`${difference}. Both are kept, since id may not be the whole key. If it is, call it pk.`);
  }
  return kept;
}
