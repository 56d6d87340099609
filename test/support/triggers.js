let count = 0;

/** The statements that make a row trigger with one statement. `event` is such as "after insert on account". */
export function trigger({ backend }, event, statement, { returning = 'new' } = {}) {
  count++;
  const opening = `create trigger trigger_${count} ${event} for each row`;
  if (backend !== 'postgresql') return [`${opening} begin ${statement}; end`];
  return [
    `create function trigger_${count}() returns trigger language plpgsql as $$ begin ${statement}; return ${returning}; end $$`,
    `${opening} execute function trigger_${count}()`,
  ];
}

/** The statements that make the database store `expression` in a column, on each insert and update. */
export function rewriting(project, table, column, expression) {
  return ['insert', 'update'].flatMap((verb) => {
    if (project.backend === 'sqlite3') {
      return trigger(
        project,
        `after ${verb} on ${table}`,
        `update ${table} set ${column} = ${expression} where id = new.id`,
      );
    }
    const assignment = `new.${column} = ${expression}`;
    return trigger(
      project,
      `before ${verb} on ${table}`,
      project.backend === 'mysql' ? `set ${assignment}` : assignment,
    );
  });
}

/** A trigger's statement that refuses the row if `condition` holds. */
export function refusal({ backend }, condition) {
  if (backend === 'sqlite3') return `select raise(abort, 'refused') where ${condition}`;
  const raise = backend === 'mysql' ? "signal sqlstate '45000' set message_text = 'refused'" : "raise 'refused'";
  return `if ${condition} then ${raise}; end if`;
}
