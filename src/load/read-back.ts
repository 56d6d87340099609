import type { Column, Row } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Spool } from '../collections/spool.js';
import type { Storage } from '../collections/storage.js';
import type { ManyToMany, Model } from '../models/model.js';
import { sameValue } from '../values/compare.js';
import { showField } from '../values/show.js';
import { notTaken } from './apply/not-taken.js';
import type { Change, Insert, ListChange, Rewrite, Update } from './changes.js';
import type { Diagnostics } from './diagnostics.js';
import { isValue, sizeOfEntry, type Cell, type Entry } from './entry.js';
import { identityColumns, identityPicker, requireKey, type KeyPicker } from './keys.js';
import { plainCell } from './report.js';
import { readLinks } from './resolve/lists.js';

/** A table with no trigger, rule or row security takes each insert or refuses it, so only this many are read back. */
const PLAIN_INSERTS_READ = 1000;

/** Whether a new row is read back, after this many others of its table. */
export function isReadBack({ table }: Model, insertsBefore: number): boolean {
  return insertsBefore < PLAIN_INSERTS_READ || table.hasTriggers === true || table.needsInsert === true;
}

/** A row that has been written. It is plain data, so that it can wait on disk. */
interface WrittenRow {
  entry: Entry;
  /** The indexes of the columns that an update has set. An insert has none. */
  columnIndexes?: number[];
  /** The update carries out a change in the fixture, and overrides nobody. */
  isFixtureChange?: boolean;
}

type WrittenList = Pick<ListChange, 'entry' | 'ownerKey' | 'wanted' | 'unlink'>;

interface WrittenTable {
  pickKey: KeyPicker;
  rows: Spool<WrittenRow>;
  insertCount: number;
  lists: Map<ManyToMany, Spool<WrittenList>>;
}

const lettersAndDigits = (cell: Cell | undefined): string =>
  String(cell)
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');

/**
 * Whether a trigger has put back every old value. One that only tidies case, spaces or punctuation may well arrive at
 * the old value, and that is no fault.
 */
function wasUndone({ entry: { cells, stored }, columnIndexes = [], isFixtureChange }: WrittenRow, row: Row): boolean {
  const isAsBefore = columnIndexes.every((columnIndex) => row[columnIndex] === stored?.[columnIndex]);
  const isTidied = columnIndexes.every((i) => lettersAndDigits(cells[i]) === lettersAndDigits(row[i]));
  return isFixtureChange === true && isAsBefore && !isTidied;
}

/** Reads what a load has written, once every trigger has had its say. A write that didn't take is a fault. */
export class ReadBack {
  private readonly tables = new Map<Model, WrittenTable>();
  private readonly rewrittenColumns = new Set<Column>();

  constructor(
    private readonly session: Session,
    private readonly storage: Storage,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** Takes note of applied changes. An insert whose key is yet to be made is passed over until it is told of again. */
  add(changes: Change[]): void {
    for (const change of changes) {
      if (change.kind === 'insert' || change.kind === 'update') this.addRow(change);
      else if (change.kind === 'list' && change.link.length + change.unlink.length > 0) this.addList(change);
    }
  }

  /** Gives, in batches, the rows and lists that the database holds otherwise than they were sent. */
  async *read(): AsyncGenerator<Rewrite[]> {
    const written = [...this.tables].flatMap(([model, { lists }]) => [
      model,
      ...[...lists.keys()].map(({ from }) => from.model),
    ]);
    if (written.some(({ table }) => table.hasTriggers)) await this.session.fireDeferred();
    for (const [model, { rows, lists }] of this.tables) {
      for (const batch of rows.drain()) yield await this.readRows(model, batch);
      for (const [list, written] of lists) {
        for (const batch of written.drain()) yield await this.readLists(model, list, batch);
      }
    }
  }

  private tableOf(model: Model): WrittenTable {
    let table = this.tables.get(model);
    if (!table) {
      table = { pickKey: identityPicker(model), rows: this.storage.spool(), insertCount: 0, lists: new Map() };
      this.tables.set(model, table);
    }
    return table;
  }

  private addRow(change: Insert | Update): void {
    const { model, entry } = change;
    const table = this.tableOf(model);
    if (change.kind === 'update') {
      const isFixtureChange = change.decisions.some(({ verdict, reason }) => verdict === 'change' && !reason);
      table.rows.add({ entry, columnIndexes: change.columnIndexes, isFixtureChange }, sizeOfEntry(entry));
      return;
    }
    if (!isReadBack(model, table.insertCount) || !table.pickKey(entry.cells)) return;
    table.insertCount++;
    table.rows.add({ entry }, sizeOfEntry(entry));
  }

  private addList({ model, list, entry, ownerKey, wanted, unlink }: ListChange): void {
    const { lists } = this.tableOf(model);
    const written = lists.get(list) ?? this.storage.spool<WrittenList>();
    lists.set(list, written);
    written.add({ entry, ownerKey, wanted, unlink }, sizeOfEntry(entry) * 2);
  }

  private async readRows(model: Model, batch: WrittenRow[]): Promise<Rewrite[]> {
    const { table } = model;
    const { pickKey } = this.tableOf(model);
    const keys = batch.map(({ entry }) => requireKey(pickKey, entry.stored ?? entry.cells));
    const found = await this.session.reader.find({ table, by: identityColumns(model), keys, columns: table.columns });
    return batch.flatMap((written, i): Rewrite[] => {
      const { entry, columnIndexes: updated } = written;
      const [row] = found[i] as Row[];
      if (!row) {
        this.diagnostics.fault(model, entry, notTaken('the row was written, but is not in its table'));
        return [];
      }
      if (wasUndone(written, row)) {
        this.diagnostics.fault(model, entry, notTaken('the row was updated, but holds what it held before'));
        return [];
      }
      const columnIndexes = (updated ?? [...row.keys()]).filter((columnIndex) => {
        const cell = entry.cells[columnIndex];
        const column = table.columns[columnIndex];
        return column && !column.generated && !sameValue(isValue(cell) ? cell : null, row[columnIndex], column.type);
      });
      for (const columnIndex of columnIndexes) this.tellOfRewrite(model, entry, { row, columnIndex });
      return columnIndexes.length > 0 ? [{ kind: 'rewrite', model, entry, row, columnIndexes }] : [];
    });
  }

  /** Of each field, the first row is named. */
  private tellOfRewrite(model: Model, entry: Entry, { row, columnIndex }: { row: Row; columnIndex: number }): void {
    const column = model.table.columns[columnIndex] as Column;
    const cell = entry.cells[columnIndex];
    if (!isValue(cell) || this.rewrittenColumns.has(column)) return;
    this.rewrittenColumns.add(column);
    const field = model.fieldName(column);
    const [sent, stored] = [cell, row[columnIndex]].map((value) => showField(field, plainCell(value, column)));
    const difference = entry.secrets?.includes(columnIndex)
      ? 'otherwise than it was given'
      : `as ${stored}, not ${sent}`;
    const text = `the database stored ${field} ${difference}. That stays until the fixture changes the field.`;
    this.diagnostics.inform(model, entry, text);
  }

  private async readLists(model: Model, list: ManyToMany, batch: WrittenList[]): Promise<Rewrite[]> {
    const ownerKeys = batch.map(({ ownerKey }) => [ownerKey]);
    const found = await readLinks(this.session.reader, list, ownerKeys);
    return batch.flatMap(({ entry, wanted, unlink }, i): Rewrite[] => {
      const keys = found[i] as string[];
      const linked = new Set(keys);
      if (unlink.some((key) => linked.has(key)) || linked.size < wanted.length) {
        this.diagnostics.fault(model, entry, notTaken(`${list.name}: the links were written, but are not as listed`));
        return [];
      }
      return wanted.length === linked.size ? [] : [{ kind: 'rewrite-list', model, entry, list, keys }];
    });
  }
}
