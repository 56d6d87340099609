// What a script's statements show about the pragmas that it needs. Each function takes the statements' heads.

const NEEDS_NO_TRANSACTION =
  /^pragma (main \. )?(foreign_keys|journal_mode|synchronous|temp_store|page_size|auto_vacuum) [=(]/;
const FOREIGN_KEYS_OFF = /^pragma (main \. )?foreign_keys [=(] ['"]?(off|0|false|no)\b/;
const FOREIGN_KEYS_ON = /^pragma (main \. )?foreign_keys [=(] ['"]?(on|1|true|yes)\b/;
const WOULD_CASCADE = /^(drop table|replace|(insert|update) or replace) /;
const WRITES_ROWS = /^(insert|replace|update|delete) /;

/** Whether the statement sets a pragma that SQLite ignores or refuses inside a transaction. */
export const mustPrecedeTransaction = (head: string): boolean => NEEDS_NO_TRANSACTION.test(head);

export const turnsForeignKeysOff = (heads: string[]): boolean => heads.some((head) => FOREIGN_KEYS_OFF.test(head));

/**
 * The sqlite3 shell starts with foreign keys off. Here they are on, so that a delete cascades as it does on the other
 * databases, unless the script shows that it counts on the shell: dropping a table or replacing a row would delete
 * its children, and a row could not go in before its parent's table is made.
 */
export function assumesForeignKeysOff(heads: string[]): boolean {
  if (heads.some((head) => FOREIGN_KEYS_ON.test(head))) return false;
  if (heads.some((head) => WOULD_CASCADE.test(head))) return true;
  const firstInsert = heads.findIndex((head) => head.startsWith('insert '));
  const lastCreateTable = heads.findLastIndex((head) => head.startsWith('create table '));
  return firstInsert !== -1 && lastCreateTable > firstInsert;
}

/** Whether the script writes rows after it has turned foreign keys on for good, and so expects them to be checked. */
export function writesWithForeignKeysOn(heads: string[]): boolean {
  const lastOff = heads.findLastIndex((head) => FOREIGN_KEYS_OFF.test(head));
  const lastOn = heads.findLastIndex((head) => FOREIGN_KEYS_ON.test(head));
  return lastOn > lastOff && heads.slice(lastOn).some((head) => WRITES_ROWS.test(head));
}
