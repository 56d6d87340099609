import type { Column, Row } from '../../backends/schema.js';
import type { Change, ListChange } from '../../load/changes.js';
import type { Cell } from '../../load/entry.js';
import { identityColumns, identityPicker, naturalKeyColumns } from '../../load/keys.js';
import { isSecretValue } from '../../load/secret-values.js';
import type { TableBuffer } from '../../load/table-buffer.js';
import { uniqueConstraintsOf } from '../../load/unique-constraints.js';
import type { Model, Reference } from '../../models/model.js';
import { naturalKeyOf } from '../../models/natural-key.js';
import { columnIndexesOf, keyOf } from '../../models/row-keys.js';
import type { Probe } from './probes.js';

/** A probe lists up to this many keys. Beyond that, it covers the whole table. */
const MAX_KEYS = 1000;

/** The rows of one table that have certain values in some columns. */
class KeySet {
  /** There are none once they are too many, or once one is unknown. */
  keys: Map<string, Row> | undefined = new Map();

  constructor(
    readonly model: Model,
    readonly by: Column[],
  ) {}

  add(key: (Cell | undefined)[]): void {
    if (!this.keys) return;
    const isKnown = key.every((cell) => typeof cell === 'string');
    // A probe is stored in the ledger, which holds no variable's value.
    if (isKnown && !this.by.some((column, i) => isSecretValue(column, key[i])) && this.keys.size < MAX_KEYS) {
      this.keys.set(keyOf(key), key);
    } else this.keys = undefined;
  }

  addFrom(cells: Cell[]): void {
    if (this.keys) this.add(columnIndexesOf(this.model, this.by).map((columnIndex) => cells[columnIndex]));
  }
}

/** What a load has looked at in one table. */
interface TableFootprint {
  /** Its records' rows, by their identities and by their natural keys. */
  own: KeySet[];
  /** The rows that those refer to. */
  targets: { reference: Reference; rows: KeySet }[];
}

/** The rows that a load's plan depends on. While those stay as they are, the same fixtures give the same plan. */
export class Footprint {
  /** The plan also depends on rows that cannot be listed here, such as all that may refer to a row. */
  private isOpenEnded = false;
  private readonly tables = new Map<Model, TableFootprint>();
  private readonly links = new Map<Reference, { owners: KeySet; targets: KeySet; to: Reference }>();
  private readonly existing: KeySet[] = [];
  private buffers: TableBuffer[] = [];

  setBuffers(buffers: TableBuffer[]): void {
    this.buffers = buffers;
  }

  notice(change: Change): void {
    if (change.kind === 'delete') return;
    if (change.kind === 'spare' || change.kind === 'reject') this.isOpenEnded = true;
    else if (change.kind === 'list') this.addList(change);
    else this.addRecord(change);
  }

  /** Adds rows that have no record, but whose deletion a load must see. */
  addExisting(model: Model, keys: Row[]): void {
    if (keys.length === 0) return;
    const rows = new KeySet(model, identityColumns(model));
    for (const key of keys) rows.add(key);
    this.existing.push(rows);
  }

  /** Nothing, if the rows cannot be listed. */
  probes(): Probe[] | undefined {
    if (this.isOpenEnded) return undefined;
    const ofRecords = this.buffers.flatMap((buffer) => this.probesOf(buffer));
    const ofLinks = [...this.links.values()].flatMap(({ owners, targets, to }) => [
      probeOf(owners, [...owners.by, ...to.columns]),
      ...namingProbes(targets),
    ]);
    const ofExisting = this.existing.map((rows) => probeOf(rows, rows.by));
    return [...ofRecords, ...ofLinks, ...ofExisting];
  }

  private tableOf(model: Model): TableFootprint {
    let table = this.tables.get(model);
    if (!table) {
      const keys = [identityColumns(model), naturalKeyColumns(model)].filter((columns) => columns.length > 0);
      table = {
        own: keys.map((columns) => new KeySet(model, columns)),
        targets: model.references.map((reference) => ({
          reference,
          rows: new KeySet(reference.target, reference.targets),
        })),
      };
      this.tables.set(model, table);
    }
    return table;
  }

  private addRecord(change: Exclude<Change, { kind: 'list' | 'delete' | 'spare' }>): void {
    const { model, entry } = change;
    const { own, targets } = this.tableOf(model);
    // The loader tells of a new row again once the database has made its key.
    if (change.kind === 'insert' && own[0]?.keys && !identityPicker(model)(entry.cells)) return;
    // Any row of the table may be the one that keeps a record out, or that has its earlier natural key.
    const mindsAnyRow = change.kind === 'hold-back' || entry.blocked !== undefined || entry.was !== undefined;
    for (const rows of own) {
      if (mindsAnyRow) rows.keys = undefined;
      rows.addFrom(entry.cells);
    }
    for (const { reference, rows } of targets) {
      if (!rows.keys) continue;
      const key = columnIndexesOf(model, reference.columns).map((columnIndex) => entry.cells[columnIndex]);
      if (key.every(Boolean)) rows.add(key);
    }
  }

  private addList({ list: { from, to }, ownerKey, listed, isBlocked }: ListChange): void {
    if (isBlocked) this.isOpenEnded = true;
    let links = this.links.get(from);
    if (!links) {
      links = { owners: new KeySet(from.model, from.columns), targets: new KeySet(to.target, to.targets), to };
      this.links.set(from, links);
    }
    links.owners.add([ownerKey]);
    for (const key of listed) links.targets.add([key]);
  }

  private probesOf({ model, isGiven, isGivenByName, unkeyedCount }: TableBuffer): Probe[] {
    const { own, targets } = this.tableOf(model);
    const uniqueColumns = uniqueConstraintsOf(model).flatMap(({ columns }) => columns);
    const keyColumns = [...own.flatMap(({ by }) => by), ...uniqueColumns];
    const columns = model.table.columns.filter((column, i) => isGiven[i] || keyColumns.includes(column));
    const [byIdentity, byName] = own;
    // A record with no pk finds its row by its natural key.
    const named = unkeyedCount > 0 ? byName : undefined;
    const isListed = byIdentity?.keys !== undefined && (!named || named.keys !== undefined);
    const ownRows = isListed ? [byIdentity, named].filter((rows) => rows !== undefined) : [wholeTable(model)];

    const isByName = ({ reference }: TableFootprint['targets'][number]): boolean =>
      columnIndexesOf(model, reference.columns).some((columnIndex) => isGivenByName[columnIndex]);
    return [
      ...ownRows.map((rows) => probeOf(rows, columns)),
      ...targets.filter(isByName).flatMap(({ rows }) => namingProbes(rows)),
    ];
  }
}

function wholeTable(model: Model): KeySet {
  const rows = new KeySet(model, []);
  rows.keys = undefined;
  return rows;
}

function probeOf({ model, by, keys }: KeySet, columns: Column[]): Probe {
  const namesOf = (some: Column[]): string[] => [...new Set(some)].map(({ name }) => name);
  const probe = { table: model.table.name, columns: namesOf(columns) };
  return keys ? { ...probe, by: namesOf(by), keys: [...keys.values()] } : probe;
}

/** Probes of all that spells these rows' natural keys. */
function namingProbes(rows: KeySet): Probe[] {
  const key = naturalKeyOf(rows.model);
  const nested =
    key?.parts.flatMap((part) => (part.nested ? namingProbes(wholeTable(part.nested.key.model)) : [])) ?? [];
  const columns = [...rows.by, ...rows.model.table.primaryKey, ...naturalKeyColumns(rows.model)];
  return [probeOf(rows, columns), ...nested];
}
