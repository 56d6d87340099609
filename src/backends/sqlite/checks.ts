import type { CheckSource } from '../checked-values.js';
import { unquote } from '../statements/tokens.js';
import { promised, select, type Connection } from './driver.js';

export const checks: CheckSource = {
  read: ({ connection }, tables) =>
    promised(() => {
      const entries = select<{ name: string; sql: string }>(
        connection as Connection,
        "select name, sql from sqlite_master where type = 'table' and sql like '%check%'",
      );
      return entries.flatMap(({ name, sql }) => {
        const table = tables.find((candidate) => candidate.name === name);
        return table ? [{ table, sql }] : [];
      });
    }),
  textOf: unquote,
};
