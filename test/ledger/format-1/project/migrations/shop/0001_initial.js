export async function up(knex) {
  await knex.schema.createTable('shop_tag', (table) => {
    table.increments('id');
    table.string('slug', 20).notNullable().unique();
  });
  await knex.schema.createTable('shop_item', (table) => {
    table.integer('id').primary();
    table.string('name', 50).notNullable();
    table.decimal('price', 6, 2);
    table.datetime('added');
    table.boolean('sold');
    table.json('details');
    table.binary('code');
    table.integer('like_id').references('shop_item.id');
  });
  await knex.schema.createTable('shop_item_tags', (table) => {
    table.integer('item_id').notNullable().references('shop_item.id');
    table.integer('tag_id').unsigned().notNullable().references('shop_tag.id');
    table.primary(['item_id', 'tag_id']);
  });
}
