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

  after({ kind, table, field, to }) {
    if (kind === 'rename table') return new Names({ ...this.#renamed, [table]: to });
    if (kind === 'rename column') return new Names({ ...this.#renamed, [`${table}.${field}`]: to });
    return this;
  }
}
