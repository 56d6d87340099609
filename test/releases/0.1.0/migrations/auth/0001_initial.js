export const up = (knex) =>
  knex.schema.createTable('users', (table) => {
    table.increments();
    table.string('email', 50).notNullable().unique();
    table.string('full_name', 50).notNullable();
    table.boolean('active').notNullable();
  });

export const down = (knex) => knex.schema.dropTable('users');
