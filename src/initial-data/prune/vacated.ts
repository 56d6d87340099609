import type { Row } from '../../backends/schema.js';
import type { Delete } from '../../load/changes.js';
import { identityPicker, requireKey } from '../../load/keys.js';
import type { Model } from '../../models/model.js';
import { idOf } from './candidates.js';

/** A row has given up a unique value, and has then not been pruned. The load must be undone, and start again. */
export class VacatedRowStays extends Error {}

const idOfRow = (model: Model, row: Row): string => idOf(model, requireKey(identityPicker(model), row));

/**
 * A dropped row may have a unique value that a record needs, while other rows still refer to it. Whether those go too is
 * known only at the end of the load. So the row gives the value up at once, on the condition that it is pruned.
 */
export class VacatedRows {
  /** Each row as it was. */
  private readonly rows = new Map<string, Row>();
  /** The rows that an earlier try has found to stay. */
  private readonly staying = new Set<string>();
  private readonly isAllowed: boolean;

  /** It is allowed only in a load that can be undone. */
  constructor({ isAllowed }: { isAllowed: boolean }) {
    this.isAllowed = isAllowed;
  }

  isKnownToStay(model: Model, key: Row): boolean {
    return !this.isAllowed || this.staying.has(idOf(model, key));
  }

  add(model: Model, row: Row): void {
    if (!this.rows.has(idOfRow(model, row))) this.rows.set(idOfRow(model, row), row);
  }

  originalOf(model: Model, key: Row): Row | undefined {
    return this.rows.get(idOf(model, key));
  }

  /** Throws `VacatedRowStays` unless every row is among the deletes. */
  checkPruned(deletes: Delete[]): void {
    if (this.rows.size === 0) return;
    for (const { model, row } of deletes) this.rows.delete(idOfRow(model, row));
    if (this.rows.size === 0) return;
    for (const id of this.rows.keys()) this.staying.add(id);
    this.rows.clear();
    throw new VacatedRowStays();
  }
}
