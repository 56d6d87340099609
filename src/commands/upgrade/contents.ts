import { readDefinitions, type Definition } from '../../backends/definitions.js';
import type { Row } from '../../backends/schema.js';
import { Baseline } from '../../initial-data/baseline.js';
import { LedgerRecords } from '../../ledger/records.js';
import type { Context } from '../../models/context.js';
import type { Model } from '../../models/model.js';
import { Models } from '../../models/models.js';

export interface TableContents {
  model: Model;
  rows: Row[];
}

/** All that an install has put into a throwaway database, apart from the ledger and knex's history. */
export interface Contents {
  /** By the table's name. */
  tables: Map<string, TableContents>;
  definitions: Definition[];
}

export function readContents({ config, database }: Context): Promise<Contents> {
  return database.session((session) =>
    session.transaction('read', async () => {
      const models = await Models.read(session, config);
      // The ledger's bases say which values came from variables, and so must not be shown.
      using baseline = new Baseline();
      await baseline.read((await LedgerRecords.read(session, config)).installedRows(session), models);
      const tables = new Map<string, TableContents>();
      for (const model of models.all) {
        // A transaction that reads is refused a table under row security.
        const rows = model.table.hidesRows ? [] : await session.reader.all(model.table);
        tables.set(model.table.name, { model, rows });
      }
      return { tables, definitions: await readDefinitions(database.backend, session) };
    }),
  );
}
