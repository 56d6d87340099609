// The projects that the benchmark runs: their schemas, as ordinary knex migrations, and their rows.
import fs from 'node:fs';

export const LIBRARY = `export async function up(knex) {
  await knex.schema.createTable('author', (table) => {
    table.increments('id');
    table.string('name').notNullable();
    table.string('email').notNullable().unique();
    table.timestamp('joined').notNullable();
    table.boolean('active').notNullable();
  });
  await knex.schema.createTable('book', (table) => {
    table.increments('id');
    table.string('title').notNullable();
    table.integer('author_id').unsigned().notNullable().index().references('author.id');
    table.decimal('price', 8, 2).notNullable();
    table.date('published').notNullable();
    table.text('notes');
  });
}
export const down = () => {};`;

const instant = (n) => new Date(Date.UTC(2001, 0) + ((n * 5_000_000) % 7e11)).toISOString();
const emailOf = (id) => `author${id}@example.com`;

function* authors(total) {
  for (let id = 1; id <= total / 10; id++) {
    yield {
      model: 'author',
      pk: id,
      fields: {
        name: `Author number ${id}`,
        email: emailOf(id),
        joined: instant(id).slice(0, 19).replace('T', ' '),
        active: id % 3 > 0,
      },
    };
  }
}

function* books(total, natural) {
  for (let id = 1; id <= total * 0.9; id++) {
    const author = 1 + ((id * 7919) % (total / 10));
    const notes = id % 4 === 0 ? null : `Some notes on book ${id}, of an ordinary length.`;
    const fields = {
      title: `The title of book ${id}`,
      author_id: natural ? [emailOf(author)] : author,
      price: ((id % 9000) / 100).toFixed(2),
      published: instant(id).slice(0, 10),
      notes,
    };
    yield { model: 'book', pk: id, fields };
  }
}

function writeLines(file, sources, line, { opening = '', separator = '\n', closing = '\n' } = {}) {
  const descriptor = fs.openSync(file, 'w');
  let [text, before] = [opening, ''];
  for (const source of sources) {
    for (const record of source) {
      [text, before] = [text + before + line(record), separator];
      if (text.length > 1e6) text = (fs.writeSync(descriptor, text), '');
    }
  }
  fs.writeSync(descriptor, text + closing);
  fs.closeSync(descriptor);
}

/** A tenth of the records are authors, and the rest their books. */
export function writeFixture(file, total, { natural = false, childrenFirst = false } = {}) {
  const sources = [authors(total), books(total, natural)];
  writeLines(file, childrenFirst ? sources.reverse() : sources, JSON.stringify, {
    opening: '[\n',
    separator: ',\n',
    closing: '\n]\n',
  });
}

/** The same rows, ready for the database's own bulk loader. */
export function writeTsv(folder, total) {
  const line = ({ pk, fields }) =>
    [pk, ...Object.values(fields)].map((value) => (typeof value === 'boolean' ? +value : (value ?? '\\N'))).join('\t');
  writeLines(`${folder}/author.tsv`, [authors(total)], line);
  writeLines(`${folder}/book.tsv`, [books(total)], line);
}

export function bulkLoad(backend, folder) {
  const each = (statement) => ['author', 'book'].map((table) => statement(table, `${folder}/${table}.tsv`)).join('\n');
  if (backend === 'sqlite3') {
    return `pragma foreign_keys = on;\n.mode tabs\nbegin;\n${each((table, file) => `.import '${file}' ${table}`)}\ncommit;`;
  }
  if (backend === 'postgresql') return `begin;\n${each((table, file) => `\\copy ${table} from '${file}'`)}\ncommit;`;
  return `begin;\n${each((table, file) => `load data local infile '${file}' into table ${table};`)}\ncommit;`;
}

/** `count` migrations, each of which makes one table that refers to the one before. */
export function manyMigrations(count) {
  const migration = (n) => `export async function up(knex) {
  await knex.schema.createTable('thing${n}', (table) => {
    table.increments('id');
    table.string('name').notNullable().unique();
    table.timestamp('made').nullable();
    ${n > 0 ? `table.integer('parent_id').unsigned().references('thing${n - 1}.id');` : ''}
  });
}
export const down = () => {};`;
  return Object.fromEntries(
    Array.from({ length: count }, (_, n) => [`migrations/${String(n).padStart(3, '0')}.js`, migration(n)]),
  );
}

export const SOME_DATA = {
  'sql/thing1.sql': 'create view things as select name from thing1;',
  'seeds/initial_data.json': Array.from({ length: 100 }, (_, i) => ({
    model: `thing${i % 5}`,
    pk: i + 1,
    fields: { name: `row ${i}` },
  })),
};
