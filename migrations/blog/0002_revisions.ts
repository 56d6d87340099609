import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('blog_revision', (table) => {
    table.increments('id');
    table.integer('post_id').unsigned().notNullable().references('blog_post.id').onDelete('cascade');
    table.string('title', 200).notNullable();
  });
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('blog_revision');
}
