import { TABLE_NAMES, TABLES } from '../schema.js';

/** What the tables and columns are called after some migration. The model keeps to their first names. */
export class Names {
  #renamed;

  constructor(renamed = {}) {
    this.#renamed = renamed;
  }

  table(table) {
    return this.#renamed[table] ?? table;
  }

  column(table, field) {
    return this.#renamed[`${table}.${field}`] ?? field;
  }

  /** The fields, under their columns' names. */
  columns(table, fields) {
    return Object.fromEntries(Object.entries(fields).map(([field, value]) => [this.column(table, field), value]));
  }

  /** The first name of the table that has this label, with or without its app. */
  tableLabelled(label) {
    return TABLE_NAMES.find((table) => [this.table(table), `main.${this.table(table)}`].includes(label));
  }

  /** The first name of a field. A reference may go without its `_id`. */
  fieldCalled(table, name) {
    if (`${name}_id` in TABLES[table].references) return `${name}_id`;
    const renamed = Object.keys(this.#renamed).find(
      (key) => key.startsWith(`${table}.`) && this.#renamed[key] === name,
    );
    return renamed ? renamed.slice(table.length + 1) : name;
  }

  after({ kind, table, field, to }) {
    if (kind === 'rename table') return new Names({ ...this.#renamed, [table]: to });
    if (kind === 'rename column') return new Names({ ...this.#renamed, [`${table}.${field}`]: to });
    return this;
  }
}
