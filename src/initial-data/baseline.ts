import type { Session } from '../backends/session.js';
import { Storage } from '../collections/storage.js';
import { messageOf, SeedError } from '../errors/seed-error.js';
import { RENAMES_KEY, type InstalledRowReader, type InstalledRowWriter } from '../ledger/installed-rows.js';
import type { Model } from '../models/model.js';
import type { Models } from '../models/models.js';
import { DoneRenames } from './done-renames.js';
import { TableBaseline } from './table-baseline.js';

/** Roughly the bytes of bases that stay in memory, which is enough for 150,000 short rows. The rest wait on disk. */
const BUDGET_BYTES = 64 * 1024 * 1024;

/** A working copy of what the ledger remembers of `initial_data`, which tells a person's edit from a fixture's change. */
export class Baseline {
  private readonly byModel = new Map<Model, TableBaseline>();
  private readonly renames = new Map<Model, DoneRenames>();

  private readonly storage = new Storage(BUDGET_BYTES);

  [Symbol.dispose](): void {
    this.storage[Symbol.dispose]();
  }

  /** Passes over the entries of tables that are gone. */
  async read(ledger: InstalledRowReader, models: Models): Promise<void> {
    const modelsByTable = new Map(models.all.map((model) => [model.table.name, model]));
    for await (const entries of ledger.scan()) {
      for (const entry of entries) {
        const model = modelsByTable.get(entry.table_name);
        if (!model) continue;
        if (entry.row_key === RENAMES_KEY) this.renamesOf(model).read(entry.content);
        else this.of(model).add(entry);
      }
    }
  }

  /** The same for some models alone. */
  async readSome(ledger: InstalledRowReader, models: Model[]): Promise<void> {
    const byName = new Map(models.map((model) => [model.table.name, this.of(model)]));
    for await (const entries of ledger.scanTables([...byName.keys()])) {
      for (const entry of entries) byName.get(entry.table_name)?.add(entry);
    }
  }

  get tables(): TableBaseline[] {
    return [...this.byModel.values()];
  }

  has(model: Model): boolean {
    return this.byModel.has(model);
  }

  /** A model that the ledger has no entry for starts with no bases. */
  of(model: Model): TableBaseline {
    let table = this.byModel.get(model);
    if (!table) {
      table = new TableBaseline(model, this.storage);
      this.byModel.set(model, table);
    }
    return table;
  }

  renamesOf(model: Model): DoneRenames {
    const renames = this.renames.get(model) ?? new DoneRenames(model, () => this.of(model).naturalKeys());
    this.renames.set(model, renames);
    return renames;
  }

  /** Writes the entries that the tables have released. `save` must follow before the commit. */
  async saveReleased(ledger: InstalledRowWriter, session: Session, onSent?: () => void): Promise<void> {
    for (const { model, released } of this.tables) {
      if (released.length > 0) await recording(model, session, () => ledger.addEarly(released.splice(0), onSent));
    }
  }

  /** Reads the released entries back in, for a load that turns out to need every base. */
  async recallReleased(ledger: InstalledRowReader): Promise<void> {
    for (const table of this.tables.filter(({ hasReleased }) => hasReleased)) {
      for await (const entries of ledger.scanTables([table.model.table.name])) {
        for (const entry of entries) table.add(entry, { isClaimed: true });
      }
    }
  }

  /** Writes what has changed back to the ledger. */
  async save(ledger: InstalledRowWriter, session: Session): Promise<void> {
    await ledger.remove(this.tables.flatMap(({ forgotten }) => forgotten));
    for (const table of this.tables) {
      await recording(table.model, session, async () => {
        for (const entries of table.changedEntries()) {
          // Even a new entry may replace one, which was passed over because its key's column had been dropped.
          if (table.storedCount > 0) await ledger.remove(entries);
          await ledger.add(entries);
        }
      });
    }
  }
}

/** Runs a write of the model's entries, and names the model if the database refuses one. */
async function recording(model: Model, session: Session, write: () => Promise<void>): Promise<void> {
  try {
    await write();
  } catch (error) {
    if (!session.writer.explain(error, model.table)) throw error;
    const message = `A row of ${model.label} could not be recorded in seed_rows: ${messageOf(error)}.`;
    throw new SeedError(message, { code: 'SEED_LEDGER' });
  }
}
