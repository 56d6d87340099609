// How a release changes the fixture. Each change is a method that edits the draft, if there is anything to act on.
import { shipRename } from '../model/renames.js';
import { changeRecord, isEdited } from '../model/world.js';
import { TABLES } from '../schema.js';
import { isBeingRenamed, newKey, newValue, nextPlace, pickTable, plainFields } from './values.js';

export class FixtureDraft {
  /** The changed fields of each record, or null for one that is dropped, or the key that it is renamed `to`. */
  records = [];

  /** `world` is a copy, which the draft keeps up to date. `dropped` has the records that earlier releases dropped. */
  constructor(random, world, dropped) {
    this.random = random;
    this.world = world;
    this.dropped = dropped;
  }

  give(table, key, fields) {
    this.records.push({ table, key, fields });
    changeRecord(this.world, { table, key, fields });
  }

  /** A `$was` that names the key goes too, or it would claim the row that is left behind. */
  remove(table, key) {
    this.give(table, key, null);
    for (const [other, { $was }] of this.world.fixture[table]) {
      if ($was?.includes(key)) this.give(table, other, { $was: undefined });
    }
  }

  rename(table, key, to) {
    this.records.push({ table, key, to });
    shipRename(this.world, { table, key, to });
  }

  /** Whether the record can go without taking along a `$was` that has yet to land. */
  canRemove(table, key) {
    const { world } = this;
    const isNeeded = (renamed) => world.fixture[table].get(renamed).$was.includes(key);
    return !isBeingRenamed(world, table, key) && ![...world.pendingRenames[table].keys()].some(isNeeded);
  }

  keys(table) {
    return [...this.world.fixture[table].keys()];
  }

  changeAnything() {
    const changes = [
      ...['add', 'add', 'add', 'changeField', 'changeField', 'changeField', 'changeEditedField', 'changeReference'],
      ...['changeList', 'rotate', 'rotate', 'drop', 'drop', 'bringBack', 'describeStranger'],
    ];
    this[this.random.pick(changes)]();
  }

  add(table = pickTable(this.random, this.world), key = this.#newKey(table)) {
    if (key === undefined) return;
    const { random, world } = this;
    const fields = {};
    for (const field of plainFields(world, table)) {
      if (field === 'title' || random.chance(50)) fields[field] = newValue(random, 'Fixture', field);
    }
    if (TABLES[table].unique.includes('place')) fields.place = nextPlace(world, table);
    if (table === 'plan') fields.slug = newValue(random, 'plan', 'slug');
    if (table === 'plan') fields.tags = this.#someTags();
    if (table === 'feature') fields.plan_id = random.pick(this.keys('plan')) ?? null;
    if (table === 'feature') fields.tag_id = random.pick([null, ...this.keys('tag')]);
    if (table === 'account' && random.chance(50)) fields.revision = 0;
    this.give(table, key, fields);
    if (table === 'account' && random.chance(70)) this.add('profile', key);
    if (table === 'plan' && random.chance(40)) this.#addFeatureOf(key);
  }

  /** Chooses whatever it is not told. The record may not have given the field before. */
  changeField(table = pickTable(this.random, this.world), key = this.random.pick(this.keys(table)), field) {
    if (!this.world.fixture[table].has(key)) return;
    const name = field ?? this.random.pick(plainFields(this.world, table));
    const isCleared = name !== 'title' && this.random.chance(10);
    this.give(table, key, { [name]: isCleared ? null : newValue(this.random, 'Fixture', name) });
  }

  changeEditedField() {
    const table = pickTable(this.random, this.world);
    const edits = [...this.world.rows[table]].flatMap(([key, row]) =>
      plainFields(this.world, table)
        .filter((field) => isEdited(row, field))
        .map((field) => ({ key, field })),
    );
    const edit = this.random.pick(edits);
    if (edit) this.changeField(table, edit.key, edit.field);
  }

  changeReference() {
    const key = this.random.pick(this.keys('feature'));
    const [field, target] = this.random.pick(Object.entries(TABLES.feature.references));
    if (key) this.give('feature', key, { [field]: this.random.pick([null, ...this.keys(target)]) });
  }

  changeList() {
    const key = this.random.pick(this.keys('plan'));
    if (key) this.give('plan', key, { tags: this.#someTags() });
  }

  /** Two to four records pass a unique value round. */
  rotate() {
    const [table, field] = this.random.pick([
      ['tag', 'place'],
      ['plan', 'place'],
      ['plan', 'slug'],
    ]);
    const holders = this.keys(table).filter((key) => field in this.world.fixture[table].get(key));
    const keys = this.random.sample(holders, 2 + this.random.below(3));
    const values = keys.map((key) => this.world.fixture[table].get(key)[field]);
    for (const [index, key] of keys.entries()) this.give(table, key, { [field]: values[(index + 1) % keys.length] });
  }

  /** Drops a record with its children and the links to it. Later records may close the gap. */
  drop(table = pickTable(this.random, this.world), key = this.random.pick(this.keys(table))) {
    const { fixture } = this.world;
    const fields = fixture[table].get(key);
    if (!fields || !this.canRemove(table, key)) return;
    this.remove(table, key);
    this.dropped.push({ table, key, fields });
    if (table === 'account') this.drop('profile', key);
    for (const [child, { plan_id, tag_id }] of fixture.feature) {
      if (table === 'plan' && plan_id === key) this.#dropFeatureOfPlan(child);
      if (table === 'tag' && tag_id === key) this.give('feature', child, { tag_id: null });
    }
    for (const [plan, { tags }] of table === 'tag' ? fixture.plan : []) {
      if (tags.includes(key)) this.give('plan', plan, { tags: tags.filter((tag) => tag !== key) });
    }
    if (typeof fields.place !== 'number' || this.random.chance(40)) return;
    for (const [other, { place }] of fixture[table]) {
      if (place !== null && place > fields.place) this.give(table, other, { place: place - 1 });
    }
  }

  /** A dropped record returns, with the same fields and some new values. */
  bringBack() {
    const { table, key, fields } = this.random.pick(this.dropped) ?? {};
    if (!fields || table === 'profile' || this.#isTaken(table, key)) return;
    const kept = Object.entries(fields).filter(([field]) => plainFields(this.world, table).includes(field));
    this.add(table, key);
    this.give(table, key, { ...Object.fromEntries(kept), ...('revision' in fields && { revision: 0 }) });
  }

  /** A new record has the key of a row that the fixture didn't make. */
  describeStranger() {
    const table = this.random.pick(['tag', 'plan', 'feature']);
    const strangers = [...this.world.rows[table]].filter(([, row]) => row.owner !== 'fixture');
    const [key] = this.random.pick(strangers) ?? [];
    if (key !== undefined && !this.#isTaken(table, key)) this.add(table, key);
  }

  #isTaken(table, key) {
    return this.world.fixture[table].has(key) || isBeingRenamed(this.world, table, key);
  }

  #dropFeatureOfPlan(key) {
    if (this.canRemove('feature', key)) this.drop('feature', key);
    else this.give('feature', key, { plan_id: null });
  }

  #newKey(table) {
    if (table !== 'profile') return newKey(this.random, table);
    const wasDropped = (key) => this.dropped.some((record) => record.table === table && record.key === key);
    return this.random.pick(this.keys('account').filter((key) => !this.#isTaken(table, key) && !wasDropped(key)));
  }

  #addFeatureOf(plan) {
    const key = newKey(this.random, 'feature');
    this.add('feature', key);
    this.give('feature', key, { plan_id: plan });
  }

  #someTags() {
    return this.random.sample(this.keys('tag'), this.random.below(4)).sort();
  }
}
