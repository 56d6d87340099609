export const run = (_knex, ...args) => args;
