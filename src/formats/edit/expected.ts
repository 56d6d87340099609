// Works out, from the records alone, what a file must hold once it has been changed.
import { groupBy } from '../../collections/group-by.js';
import type { FixtureRecord } from '../record.js';
import type { FileChanges, RecordAddition } from './changes.js';

/** What two readings of one text have in common if they are the same record. */
export function placeOf({ address, line }: FixtureRecord): string {
  return address ? JSON.stringify([address.document, address.label, address.index]) : String(line);
}

/** A new record spells its model as the one before it does, and is reported at that one's line. */
export function addedRecord({ after, model, pk, fields, jsonNull }: RecordAddition): FixtureRecord {
  const markers = jsonNull?.length ? jsonNull : undefined;
  return { model: after?.model ?? model, pk, fields, jsonNull: markers, line: after?.line ?? 1 };
}

/** Puts each addition that has no `after` after its model's last record, if that is a plain row. */
export function placeAdditions(records: FixtureRecord[], changes: FileChanges): FileChanges {
  const lastByModel = new Map(records.map((record) => [record.model.toLowerCase(), record]));
  const additions = changes.additions.map((addition) => {
    const last = lastByModel.get(addition.model.toLowerCase());
    return addition.after || last?.address?.isPlain === false ? addition : { ...addition, after: last };
  });
  return { ...changes, additions };
}

export function expectedRecords(records: FixtureRecord[], changes: FileChanges): FixtureRecord[] {
  const updates = groupBy(changes.updates, ({ record }) => placeOf(record));
  const removals = new Set(changes.removals.map(placeOf));
  const additions = groupBy(changes.additions, ({ after }) => (after ? placeOf(after) : 'end'));
  const addedAt = (place: string): FixtureRecord[] => additions.get(place)?.map(addedRecord) ?? [];

  const expected = records.flatMap((record) => {
    const place = placeOf(record);
    if (removals.has(place)) return addedAt(place);
    let updated = record;
    for (const { fields, jsonNull = updated.jsonNull } of updates.get(place) ?? []) {
      updated = { ...updated, fields: { ...updated.fields, ...fields }, jsonNull };
    }
    return [updated, ...addedAt(place)];
  });
  return [...expected, ...addedAt('end')];
}
