import type { DefinitionReader } from '../definitions.js';
import { query, type Connection } from './driver.js';

/** The indexes of primary keys and unique constraints are left out, and so is what an extension has made. */
const DEFINITIONS = `
  select kind, name, sql from (
    select 'view' kind, oid::regclass::text name, pg_get_viewdef(oid) sql, oid, relnamespace namespace
    from pg_class where relkind in ('v', 'm')
    union all
    select 'index', c.oid::regclass::text, pg_get_indexdef(c.oid), c.oid, relnamespace
    from pg_class c where relkind in ('i', 'I')
      and not exists (select from pg_constraint where conindid = c.oid and contype in ('p', 'u', 'x'))
    union all
    select 'trigger', tgname || ' on ' || tgrelid::regclass, pg_get_triggerdef(t.oid), t.oid, relnamespace
    from pg_trigger t join pg_class c on c.oid = tgrelid where not tgisinternal
    union all
    select 'function', oid::regprocedure::text, pg_get_functiondef(oid), oid, pronamespace
    from pg_proc where prokind in ('f', 'p')
    union all
    select 'constraint', conname || ' on ' || conrelid::regclass, pg_get_constraintdef(oid), oid, connamespace
    from pg_constraint where contype in ('c', 'x') and conrelid <> 0
    union all
    select 'policy', polname || ' on ' || polrelid::regclass,
      concat_ws(' ', polcmd, pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)), p.oid, relnamespace
    from pg_policy p join pg_class c on c.oid = polrelid
  ) definitions
  where namespace = any (array(select oid from pg_namespace where nspname !~ '^(pg_|information_schema$)'))
    and not exists (select from pg_depend where objid = definitions.oid and deptype = 'e')
  order by 1, 2`;

export const readDefinitions: DefinitionReader = ({ connection }) => query(connection as Connection, DEFINITIONS);
