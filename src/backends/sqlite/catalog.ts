import { CATALOG_DEFAULTS, type Catalog, type FoundTable } from '../catalog.js';
import { promised, select, type Connection } from './driver.js';
import { listLinks, readSchema, unlistedTables } from './schema.js';
import { listTables } from './tables.js';

function findTable(db: Connection, name: string): FoundTable | undefined {
  const rows = select<{ name: string }>(db, 'select name from pragma_table_info(?)', name);
  return rows.length > 0 ? { place: 'home', columns: rows.map((row) => row.name) } : undefined;
}

export function openCatalog(db: Connection): Catalog {
  return {
    ...CATALOG_DEFAULTS,
    listTables: (localNames) => promised(() => listTables(db, localNames)),
    listLinks: () => promised(() => listLinks(db)),
    findTable: (name) => promised(() => findTable(db, name)),
    readSchema: (names) => promised(() => readSchema(db, names)),
    unlistedTables: () => promised(() => unlistedTables(db)),
  };
}
