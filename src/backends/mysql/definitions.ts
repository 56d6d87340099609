import type { DefinitionReader } from '../definitions.js';
import { query, type Connection } from './driver.js';

/** They are not one union, since the catalog's columns differ in collation. A view's SQL names its own database. */
const QUERIES = [
  `select 'view', table_name, replace(view_definition, concat('\`', table_schema, '\`.'), '')
   from information_schema.views where table_schema = database()`,
  `select 'trigger', trigger_name, concat_ws(' ', action_timing, event_manipulation, event_object_table, action_statement)
   from information_schema.triggers where event_object_schema = database()`,
  `select lower(routine_type), routine_name, routine_definition
   from information_schema.routines where routine_schema = database()`,
  `select 'index', concat(index_name, ' on ', table_name), group_concat(column_name order by seq_in_index)
   from information_schema.statistics where table_schema = database() and non_unique group by table_name, index_name`,
  `select 'constraint', constraint_name, check_clause
   from information_schema.check_constraints where constraint_schema = database()`,
];

export const readDefinitions: DefinitionReader = async ({ connection }) => {
  const results = [];
  for (const sql of QUERIES) results.push(await query(connection as Connection, sql));
  return results.flat();
};
