import test from 'ava';
import { identifiesEveryRow, naturalKeyOf } from '../../src/models/natural-key.ts';
import { makeModels } from './make-models.js';

const models = makeModels(
  {
    country: { unique: [['code']] },
    city: { unique: [['name', 'country_id']], references: { country_id: 'country' } },
    capital: { references: { id: 'city' } },
    keyless: {},
    label: { unique: [['text', 'keyless_id']], references: { keyless_id: 'keyless' } },
    doubtful: { unique: [['a'], ['b']] },
    chosen: { unique: [['a'], ['b']], nullable: ['b'] },
    disabled: { unique: [['a']] },
    optional: { unique: [['a']], nullable: ['a'] },
    folder: { unique: [['name', 'parent_id']], references: { parent_id: 'folder' } },
    file: { unique: [['name', 'folder_id']], references: { folder_id: 'folder' } },
  },
  { models: { chosen: { naturalKey: ['b'] }, disabled: { naturalKey: [] } } },
);

for (const [title, label, leaves] of [
  ['the only unique key is the natural key', 'country', ['code']],
  ["a reference stands for its target's natural key", 'city', ['name', 'code']],
  ["a child has its parent's natural key", 'capital', ['name', 'code']],
  ['a reference to a model with no natural key stands for itself', 'label', ['text', 'keyless_id']],
  ['two unique keys give no natural key', 'doubtful', undefined],
  ['the settings choose a natural key', 'chosen', ['b']],
  ['an empty list in the settings means no natural key', 'disabled', undefined],
  ['a key does not contain itself', 'folder', ['name', 'parent_id']],
  ['a key does not contain one that depends on ids', 'file', ['name', 'folder_id']],
]) {
  test(title, (t) => {
    const key = naturalKeyOf(models.get(label));
    t.deepEqual(
      key?.leaves.map(({ name }) => name),
      leaves,
    );
  });
}

for (const [title, label, expected] of [
  ['a dump may rely on a key whose columns are required', 'city', true],
  ['a dump may rely on a configured key that allows null', 'chosen', true],
  ['a dump may not rely on a unique key that allows null', 'optional', false],
  ["a dump may not rely on a key that holds its own table's ids", 'folder', false],
]) {
  test(title, (t) => {
    t.is(identifiesEveryRow(naturalKeyOf(models.get(label))), expected);
  });
}
