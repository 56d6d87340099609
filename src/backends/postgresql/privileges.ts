import type { OtherWriters } from '../catalog.js';
import { literal, query, type Connection } from './driver.js';

/** With TRIGGER, a role could have its own code run by whoever writes the table next. */
const WRITING = ['INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'TRIGGER'];

function revokeStatement(roles: string[], tables: string[], what: 'writing' | 'all'): string {
  const privileges = what === 'all' ? 'ALL' : WRITING.join(', ');
  return `REVOKE ${privileges} ON ${tables.join(', ')} FROM ${roles.join(', ')}`;
}

/** The roles, as SQL names them, that may write these tables without being this user or having the owner's rights. */
export async function otherWriters(db: Connection, tables: string[]): Promise<OtherWriters | undefined> {
  // A privilege may be granted on the table or on any of its columns. The grantee 0 is everyone.
  const rows = await query(
    db,
    `select distinct case when grantee = 0 then 'PUBLIC' else grantee::regrole::text end
     from pg_class c, lateral (select relacl union all select attacl from pg_attribute where attrelid = c.oid) lists(acl),
       aclexplode(acl)
     where c.oid in (${tables.map((table) => `to_regclass(${literal(table)})`).join()})
       and privilege_type in (${WRITING.map(literal).join()})
       and case when grantee = 0 then true
         else pg_get_userbyid(grantee) <> current_user and not pg_has_role(grantee, relowner, 'member') end
     order by 1`,
  );
  const roles = rows.flat().filter((role) => role !== null);
  if (roles.length === 0) return undefined;
  return { roles, revoke: (revoked, what) => revokeStatement(roles, revoked, what) };
}
