export const up = (knex) =>
  knex.schema
    .createTable('shop_tag', (table) => {
      table.increments();
      table.string('slug', 20).notNullable().unique();
      table.string('name', 20);
    })
    .createTable('shop_item', (table) => {
      table.increments();
      table.string('sku', 20).notNullable().unique();
      table.double('price');
      table.datetime('added');
      table.bigInteger('lead_time');
      table.integer('owner_id').unsigned().references('users.id');
    })
    .createTable('shop_item_labels', (table) => {
      table.integer('item_id').unsigned().references('shop_item.id');
      table.integer('tag_id').unsigned().references('shop_tag.id');
      table.primary(['item_id', 'tag_id']);
    })
    .createTable('shop_note', (table) => {
      table.increments();
      table.string('author', 50);
      table.string('about_type', 20);
      table.integer('about_id');
    });

export const down = (knex) =>
  knex.schema.dropTable('shop_note').dropTable('shop_item_labels').dropTable('shop_item').dropTable('shop_tag');
