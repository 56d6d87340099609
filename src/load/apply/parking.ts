// Frees a row's unique value by giving the row a spare one for a while. The row is never deleted, so no row that refers
// to it is touched, unless by a cascade that follows the value there and back.
import type { Column, Row } from '../../backends/schema.js';
import type { Model } from '../../models/model.js';
import type { Value } from '../../values/types.js';
import { identityColumns } from '../keys.js';
import type { TableReader } from '../table-reader.js';
import type { UniqueConstraint } from '../unique-constraints.js';
import type { BatchWriter } from './batch-writer.js';
import { SpareValues } from './spare-values.js';

export interface ParkingRequest {
  /** The row as it is stored. */
  row: Row;
  constraint: UniqueConstraint;
  /** The indexes of the columns that an update is about to change. Only those may be parked though rows refer to them. */
  changing: number[];
}

export class Parking {
  private readonly spareValues = new Map<Column, SpareValues>();

  constructor(
    private readonly model: Model,
    private readonly tools: TableReader & { writer: BatchWriter },
    /** The values that records want for the column at an index, which no row may be parked on. */
    private readonly wantedAt: (columnIndex: number) => Iterable<Value>,
  ) {}

  /** Gives the index of the column that now holds a spare value, or nothing if the database would take none. */
  async park(request: ParkingRequest): Promise<number | undefined> {
    const { model } = this;
    const { row } = request;
    // A load that failed would leave the spare value behind.
    if (model.table.cannotRollBack) return undefined;
    for (const column of this.columnsToTry(request)) {
      const columnIndex = model.table.columns.indexOf(column);
      const spare = await this.spareValuesOf(column, columnIndex);
      for (const value of spare.for(row[columnIndex] as Value)) {
        if (!(await this.tools.writer.trySet(model, row, columnIndex, value))) continue;
        if (value !== null) spare.exclude([value]);
        return columnIndex;
      }
    }
    return undefined;
  }

  /** Plain columns come before references, which have few values to spare. */
  private columnsToTry({ constraint, changing }: ParkingRequest): Column[] {
    const { model } = this;
    const isChanging = (column: Column): boolean => changing.includes(model.table.columns.indexOf(column));
    const isReferredTo = (column: Column): boolean =>
      model.referencedBy.some(({ targets }) => targets.includes(column));
    const rank = (column: Column): number => (model.referenceOf(column) ? 2 : 0) + (isChanging(column) ? 0 : 1);
    return constraint.keyColumns
      .filter((column) => !identityColumns(model).includes(column) && (isChanging(column) || !isReferredTo(column)))
      .sort((a, b) => rank(a) - rank(b));
  }

  private async spareValuesOf(column: Column, columnIndex: number): Promise<SpareValues> {
    let spare = this.spareValues.get(column);
    if (!spare) {
      spare = await SpareValues.read(this.tools, this.model, column);
      spare.exclude(this.wantedAt(columnIndex));
      this.spareValues.set(column, spare);
    }
    return spare;
  }
}
