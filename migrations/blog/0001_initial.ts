import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('blog_category', (table) => {
    table.increments('id');
    table.string('slug', 50).notNullable().unique();
    table.string('name', 100).notNullable();
    table.integer('parent_id').unsigned().references('blog_category.id');
  });
  await knex.schema.createTable('blog_post', (table) => {
    table.increments('id');
    table.string('slug', 100).notNullable().unique();
    table.string('title', 200).notNullable();
    table.text('body');
    table.integer('author_id').unsigned().notNullable().references('auth_user.id');
    table.integer('category_id').unsigned().references('blog_category.id');
    table.datetime('published_at');
  });
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('blog_post');
  await knex.schema.dropTable('blog_category');
}
