import { Database } from '../../src/backends/database.ts';

/** Runs `work` in a transaction of the backend's, with the table `item`. `named` gives its columns by their names. */
export async function withTable(p, work, { mode = 'read', connection = p.database.config.connection } = {}) {
  const database = await Database.open({ ...p.database.config, connection });
  const inTransaction = async ({ catalog, reader, writer }) => {
    const table = (await catalog.readSchema(['item'])).get('item');
    const named = (...names) => names.map((name) => table.columns.find((column) => column.name === name));
    return work({ table, named, reader, writer });
  };
  try {
    return await database.session((session) => session.transaction(mode, () => inTransaction(session)));
  } finally {
    await database.close();
  }
}
