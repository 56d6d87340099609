import { SeedError } from '../../errors/seed-error.js';
import { catalog, firstRow, literal, query, quote, type Connection } from './driver.js';
import { TABLES } from './tables.js';

const COMMENT = "select shobj_description(oid, 'pg_database') as script from pg_database where datname = $1";

/**
 * Writes the script that puts a copy's rows and sequences back, and keeps it as the template's comment. That can be
 * read from any database, while a connection to the template itself would keep others from copying it.
 */
export async function seal(db: Connection, name: string): Promise<void> {
  await query(
    db,
    "set search_path = pg_catalog; set extra_float_digits = 3; set datestyle = 'ISO, YMD'; set intervalstyle = 'iso_8601'",
  );
  const leaves = `select oid, oid::regclass::text as name from (${TABLES}) t where not partitioned`;
  const tables = await catalog<{ name: string; columns: string | null }>(
    db,
    `select name, (select string_agg(quote_ident(attname), ',') from pg_attribute
       where attrelid = t.oid and attnum > 0 and not attisdropped and attgenerated = '') as columns
     from (${leaves}) t where name !~ '[.]seed_(meta|migrations|tables|hooks)$'`,
  );
  const firing = await catalog<{ table: string; what: string; always: boolean }>(
    db,
    `select t.name as table, 'trigger ' || quote_ident(tgname) as what, tgenabled = 'A' as always
     from (${leaves}) t join pg_trigger on tgrelid = t.oid where not tgisinternal and tgenabled in ('O', 'A')
     union all select t.name, 'rule ' || quote_ident(rulename), ev_enabled = 'A'
     from (${leaves}) t join pg_rewrite on ev_class = t.oid where ev_enabled in ('O', 'A')`,
  );
  const inserts: string[] = [];
  for (const { name: table, columns } of tables) {
    const [rows] = await firstRow(db, `select array_agg(seed_row.*) from only ${table} seed_row`);
    if (rows && columns) {
      inserts.push(
        `insert into ${table} (${columns}) overriding system value select ${columns} from unnest(${literal(rows)}::${table}[])`,
      );
    }
  }
  const setvals: string[] = [];
  for (const [sequence] of await query(db, "select format('%I.%I', schemaname, sequencename) from pg_sequences")) {
    const [value, called] = await firstRow(db, `select last_value, is_called from ${sequence}`);
    setvals.push(`(setval(${literal(sequence ?? '')}, ${value}, '${called}'))`);
  }
  // Foreign keys are checked when a statement ends, so order doesn't matter within one.
  const asOne = (statements: string[]): string[] =>
    statements.length > 0 ? [`with ${statements.map((sql, i) => `s${i} as (${sql})`).join()} select`] : [];
  const script = [
    'set local synchronous_commit = off; set constraints all immediate',
    ...firing.map(({ table, what }) => `alter table ${table} disable ${what}`),
    ...asOne(tables.map((table) => `delete from only ${table.name}`)),
    ...asOne(inserts),
    ...(setvals.length > 0 ? [`values ${setvals.join()}`] : []),
    ...firing.map(({ table, what, always }) => `alter table ${table} enable ${always ? 'always ' : ''}${what}`),
  ];
  await query(db, `comment on database ${quote(name)} is ${literal(script.join(';\n'))}`);
}

export async function isSealed(db: Connection, name: string): Promise<boolean> {
  return (await query(db, `select from (${COMMENT}) t where script is not null`, [name])).length > 0;
}

export async function restore(db: Connection, template: string): Promise<void> {
  const [script] = await firstRow(db, COMMENT, [template]);
  if (!script) throw new SeedError(`The template ${template} is gone.`);
  // Statements that are sent together share one transaction.
  await query(db, script);
}
