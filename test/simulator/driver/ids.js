// The model has no generated ids, so it cannot tell a renamed row from a new one with the same values.
import assert from 'node:assert/strict';
import { readIds } from './contents.js';

/** The rows that a migrate is to rename, as `{ table, to, id }`, unless one of its migrations deletes them first. */
export async function readRowsToRename(knex, names, { before, after }) {
  const deletedKeys = before.pendingMigrations.filter(({ kind }) => kind === 'delete').map(({ key }) => key);
  const rows = [];
  for (const [table, renames] of Object.entries(before.pendingRenames)) {
    for (const [to, key] of renames) {
      const isThere = before.rows[table].has(key) && !deletedKeys.includes(key);
      if (!isThere || after.pendingRenames[table].has(to)) continue;
      const ids = await readIds(knex, names, table);
      rows.push({ table, to, id: ids.get(key) });
    }
  }
  return rows;
}

export async function checkIds(knex, names, renamedRows) {
  for (const { table, to, id } of renamedRows) {
    const ids = await readIds(knex, names, table);
    assert(ids.get(to) === id, `${table} ${to} has the id ${ids.get(to)}, and had ${id} before its rename.`);
  }
}
