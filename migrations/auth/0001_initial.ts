import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('auth_group', (table) => {
    table.increments('id');
    table.string('name', 80).notNullable().unique();
  });
  await knex.schema.createTable('auth_permission', (table) => {
    table.increments('id');
    table.string('model', 100).notNullable();
    table.string('action', 20).notNullable();
    table.unique(['model', 'action']);
  });
  await knex.schema.createTable('auth_user', (table) => {
    table.increments('id');
    table.string('username', 80).notNullable().unique();
    table.string('email', 200);
    table.string('password', 200).notNullable();
    table.boolean('is_admin').notNullable().defaultTo(false);
  });
  await knex.schema.createTable('auth_user_groups', (table) => {
    table.integer('user_id').unsigned().notNullable().references('auth_user.id').onDelete('cascade');
    table.integer('group_id').unsigned().notNullable().references('auth_group.id').onDelete('cascade');
    table.primary(['user_id', 'group_id']);
  });
}

export async function down(knex: Knex): Promise<void> {
  for (const table of ['auth_user_groups', 'auth_user', 'auth_permission', 'auth_group']) {
    await knex.schema.dropTable(table);
  }
}
