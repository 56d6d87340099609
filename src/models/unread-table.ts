import type { ListedTable, Table } from '../backends/schema.js';

/** A fault in this package: code has used a part of the schema that it did not ask to have read. */
export function notRead(what: string, tableName: string): Error {
  return new Error(`Internal error: the ${what} of the table ${tableName} were needed, but had not been read.`);
}

/**
 * A table that is known only by name. Its details throw, since a table that seemed to have no keys or no triggers
 * could cost rows. `forbidsSavepoints` is not among them: a partial reading includes each such table that matters.
 */
export class UnreadTable implements Table {
  readonly name: string;
  readonly offPath: boolean;

  constructor({ name, localName }: ListedTable) {
    this.name = name;
    this.offPath = name !== localName;
  }

  get sql(): never {
    throw notRead('details', this.name);
  }

  get columns(): never {
    throw notRead('columns', this.name);
  }

  get primaryKey(): never {
    throw notRead('keys', this.name);
  }

  get uniqueKeys(): never {
    throw notRead('keys', this.name);
  }

  get foreignKeys(): never {
    throw notRead('foreign keys', this.name);
  }

  get hasTriggers(): never {
    throw notRead('triggers', this.name);
  }

  get cannotRollBack(): never {
    throw notRead('details', this.name);
  }

  get hidesRows(): never {
    throw notRead('privileges', this.name);
  }
}
