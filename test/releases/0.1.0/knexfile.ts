// Every setting of 0.1.0.
import { defineConfig, type ModelSettings, type SeedConfig, type SeedSettings } from 'postmigrate';

const user: ModelSettings = {
  table: 'users',
  columns: { name: 'full_name' },
  naturalKey: ['email'],
  defaults: { active: true, name: (row) => String(row.email).split('@')[0] },
  convert: { email: (value: string) => value.toLowerCase() },
  scope: { active: true },
  mask: { name: { value: 'Someone' } },
  initialData: 'insert-only',
  prune: false,
};

const seed: SeedSettings = {
  apps: ['auth', { name: 'shop', root: 'shop', dependsOn: ['auth'], initialData: 'keep-edits', prune: true }],
  fixtureDirs: ['extra'],
  timeZone: 'Europe/Paris',
  initialData: 'overwrite',
  prune: false,
  databases: { spare: { client: 'better-sqlite3', connection: { filename: 'spare.sqlite3' }, useNullAsDefault: true } },
  models: {
    'auth.user': user,
    'shop.item': {
      durations: ['lead_time'],
      manyToMany: { labels: { through: 'shop_item_labels', from: 'item_id', to: 'tag_id', model: 'shop.tag' } },
    },
    'shop.note': {
      references: {
        author: { model: 'auth.user', field: 'email' },
        about_id: { typeField: 'about_type', models: { item: 'shop.item' } },
      },
    },
  },
  customDumps: {
    item: {
      primary: 'shop.item',
      dependents: ['labels.all.0', ({ pk }) => ({ model: 'shop.note', pk })],
      order: ['shop.note'],
      orderCond: { 'shop.tag': ({ fields }) => fields.slug },
    },
  },
};

const development: SeedConfig = { ...(JSON.parse(process.env.KNEX_CONFIG ?? '') as SeedConfig), seed };

export default defineConfig(() => ({ development }));
