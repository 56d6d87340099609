import type { DefinitionReader } from '../definitions.js';
import { promised, select, type Connection } from './driver.js';

/** A rename rewrites the SQL that names the table or the column, and puts quotes around the new name. */
const QUOTES = /["`[\]]/g;

export const readDefinitions: DefinitionReader = ({ connection }) =>
  promised(() => {
    const entries = select<{ type: string; name: string; sql: string }>(
      connection as Connection,
      "select type, name, sql from sqlite_master where type <> 'table' and sql is not null",
    );
    return entries.map(({ type, name, sql }) => [type, name, sql.replace(QUOTES, '')]);
  });
