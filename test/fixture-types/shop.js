import { Ajv } from 'ajv';
import { migration } from '../support/project.js';

const SHOP = migration(async (knex) => {
  await knex.schema.createTable('shop_maker', (table) => {
    table.increments();
    table.string('name').notNullable().unique();
    table.enu('role', ['ADMIN', 'USER']);
  });
  await knex.schema.createTable('shop_tag', (table) => {
    table.increments();
    table.string('slug').notNullable().unique();
  });
  await knex.schema.createTable('shop_item', (table) => {
    table.increments();
    table.string('title').notNullable().defaultTo('');
    table.enu('status', ['draft', 'on sale', '2']).notNullable().defaultTo('draft');
    table.string('size').checkIn(['s', 'm']);
    table.integer('stock_count');
    table.bigInteger('views');
    table.decimal('unitPrice', 8, 2);
    table.double('weight');
    table.boolean('is_new');
    table.date('born');
    table.time('opens');
    table.datetime('seen');
    table.uuid('token');
    table.binary('photo');
    table.jsonb('details');
    table.text('notes');
    table.integer('maker_id').unsigned().references('shop_maker.id');
  });
  await knex.schema.createTable('shop_item_tags', (table) => {
    table.increments();
    table.integer('item_id').unsigned().notNullable().references('shop_item.id');
    table.integer('tag_id').unsigned().notNullable().references('shop_tag.id');
    table.unique(['item_id', 'tag_id']);
  });
  await knex.schema.createTable('shop_book', (table) => {
    table.integer('item_id').unsigned().primary().references('shop_item.id');
    table.string('isbn');
  });
  await knex.schema.createTable('shop_stock', (table) => {
    table.string('depot', 20).notNullable();
    table.integer('shelf').notNullable();
    table.string('model');
    table.primary(['depot', 'shelf']);
  });
});

export const SHOP_ROWS = {
  'shop.maker': [{ id: 1, name: 'acme', role: 'ADMIN' }],
  'shop.tag': [{ id: 1, slug: 'new' }],
  'shop.item': [
    {
      id: 1,
      title: 'Lamp',
      status: 'on sale',
      size: 'm',
      stock_count: 3,
      views: '9007199254740993',
      unitPrice: '12.50',
      weight: 1.5,
      is_new: true,
      born: '2020-02-29',
      opens: '09:30:00',
      seen: '2020-01-01T12:00:00Z',
      token: '123e4567-e89b-12d3-a456-426614174000',
      photo: 'AP8=',
      details: { colours: ['red'] },
      notes: 'Bright',
      maker: ['acme'],
      tags: [['new']],
    },
    { id: 2, details: null, $json_null: ['details'] },
  ],
  'shop.book': [{ item: 1, isbn: '007' }],
  'shop.stock': [{ depot: 'north', shelf: 1, model: 'T' }],
};

/** A migrated project whose tables have a column of each type that knex makes on every database. */
export async function shop(project, models = {}) {
  project.configure({ apps: ['shop'], models }).write({ 'migrations/shop/0001_initial.js': SHOP });
  await project.api.migrate();
  return project;
}

/** Writes the types, and gives a function that says whether a fixture fits the schema, or one of its definitions. */
export async function validatorOf(project) {
  await project.api.types();
  const ajv = new Ajv({ strictTypes: false, allowMatchingProperties: true, ownProperties: true });
  ajv.addSchema(JSON.parse(project.read('fixtures.schema.json')), 'fixtures');
  return (fixture, label) => ajv.validate(label ? `fixtures#/definitions/${label}` : 'fixtures', fixture);
}

/** Whether the loader takes a fixture, which may be the text of a YAML file. */
export async function loads(project, fixture, name = 'data.json') {
  try {
    await project.load(typeof fixture === 'string' ? fixture : JSON.stringify(fixture), { name });
    return true;
  } catch (error) {
    if (error.code === 'SEED_FIXTURE') return false;
    throw error;
  }
}
