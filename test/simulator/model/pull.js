// The rules of `pull`. It changes the fixture, and never a row.
import { isDeepStrictEqual as same } from 'node:util';
import { TABLE_NAMES, TABLES, targetsOf } from '../schema.js';
import { renameRecord } from './keys.js';
import { changesSinceDeletion, editsOf } from './pull-edits.js';
import { isDeleted } from './world.js';

export class Pull {
  /** What is left out, as `{ table, field, isConflict, targets }`. There is no field if that is a whole row. */
  skipped = [];

  constructor(world, { models, force }) {
    this.world = world;
    this.named = models;
    this.force = force;
    this.tables = models.length > 0 ? TABLE_NAMES.filter((table) => models.includes(table)) : TABLE_NAMES;
  }

  /** Parents come first, so a reference finds the record that the same pull adds. */
  run() {
    for (const table of this.tables) {
      this.#pullKeys(table);
      const records = new Map(this.world.fixture[table]);
      const givenFields = new Set([...records.values()].flatMap(Object.keys));
      for (const key of records.keys()) this.#pullEdits(table, key, givenFields);
      if (this.named.includes(table)) this.#addRecords(table, [...records.values()].at(-1) ?? {});
    }
    for (const table of this.tables.toReversed()) this.#removeRecords(table);
  }

  #pullKeys(table) {
    const { rows, fixture, events } = this.world;
    for (const [to, { ours, owner }] of rows[table]) {
      const key = ours[TABLES[table].key];
      if (owner !== 'fixture' || key === to || !fixture[table].has(key)) continue;
      renameRecord(this.world, { table, key, to });
      events.add('a pull writes a $was');
    }
  }

  #pullEdits(table, key, givenFields) {
    const { rows, fixture, events } = this.world;
    const edits = editsOf(this.world, table, key);
    // The list of a person's own row is compared only once the record agrees with its columns.
    const isForeign = rows[table].get(key)?.owner === 'person' && edits.some(({ field }) => field !== 'tags');
    for (const { field, value, isConflict } of edits) {
      if (field === 'tags' && isForeign && !this.force) continue;
      const record = fixture[table].get(key);
      const targets = this.#unknownTargets(table, { [field]: value });
      if (!givenFields.has(field) && !this.named.includes(table)) {
        this.#skip('a field that no record gives', { table, field });
      } else if (isConflict && !this.force) {
        this.#skip('a conflict', { table, field, isConflict });
      } else if (targets.length > 0) {
        this.#skip('a reference to a row that no fixture has', { table, field, targets });
      } else {
        fixture[table].set(key, { ...record, [field]: value });
        if (isConflict) events.add('a forced pull writes a conflict');
        if (!(field in record)) events.add('a pull adds a field');
        else events.add(Array.isArray(value) ? 'a pull writes a list' : 'a pull writes a field');
      }
    }
  }

  /** A new record leaves out what is the default, unless that is a value and the table's last record gives the field. */
  #addRecords(table, lastRecord) {
    const { rows, fixture, defaults, events } = this.world;
    const isWorthGiving = ([field, value]) =>
      field !== TABLES[table].key && (value !== defaults[table][field] || (value !== null && field in lastRecord));
    for (const [key, row] of rows[table]) {
      if (row.owner !== 'person' || row.author === 'run' || fixture[table].has(key)) continue;
      const fields = Object.fromEntries(Object.entries(row.values).filter(isWorthGiving));
      const targets = this.#unknownTargets(table, fields);
      if (targets.length > 0) {
        this.#skip('a reference to a row that no fixture has', { table, targets });
      } else {
        fixture[table].set(key, fields);
        events.add('a pull adds a record');
      }
    }
  }

  #removeRecords(table) {
    const { fixture, events } = this.world;
    for (const key of fixture[table].keys()) {
      if (!isDeleted(this.world, { table, key })) continue;
      const isConflict = changesSinceDeletion(this.world, table, key).length > 0;
      if (isConflict && !this.force) {
        this.#skip('a deletion whose record has changed', { table, isConflict });
      } else if (this.#isReferredTo({ table, key })) {
        this.#skip('a deletion whose record is needed', { table });
      } else {
        fixture[table].delete(key);
        events.add('a pull removes a record');
      }
    }
  }

  #unknownTargets(table, fields) {
    return allTargetsOf(table, fields).filter((target) => !this.world.fixture[target.table].has(target.key));
  }

  #isReferredTo(target) {
    const targets = TABLE_NAMES.flatMap((table) =>
      [...this.world.fixture[table]].flatMap(([key, record]) =>
        allTargetsOf(table, { ...record, [TABLES[table].key]: key }),
      ),
    );
    return targets.some((other) => same(other, target));
  }

  #skip(what, subject) {
    this.skipped.push({ isConflict: false, targets: [], ...subject });
    this.world.events.add(`a pull skips ${what}`);
  }
}

function allTargetsOf(table, fields) {
  return Object.entries(fields).flatMap(([field, value]) => targetsOf(table, field, value));
}
