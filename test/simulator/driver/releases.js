// The project's files, release by release.
import { migration, source } from '../../support/test-project.js';
import { CREATE_TABLES, TRIGGER_HOOKS } from './ddl.js';
import { recordsOf } from './fixture-file.js';
import { Names } from './names.js';
import { callsOf, sqlOf } from './statements.js';

export class Releases {
  /** The names before the migrations' first write, after it, and so on. */
  names = [new Names()];
  /** Each release's `{ files, settings, records }`, oldest first. One that has been pulled into has a `pulledText`. */
  all = [];
  #migrations;
  #hooks = {};

  constructor(project) {
    this.backend = project.backend;
    this.#migrations = { 'migrations/0000.js': migration(CREATE_TABLES.map((sql) => project.dialect(sql))) };
  }

  add(step, world, tagIds) {
    this.#addMigrations(step.migrations, tagIds);
    const names = this.names.at(-1);
    if (step.number === 1 && world.settings.usesTriggers) {
      this.#hooks = TRIGGER_HOOKS[this.backend]({ tag: names.table('tag'), account: names.table('account') });
    }
    if (step.hook) {
      const statements = sqlOf(step.hook, { names, tagIds });
      this.#hooks.feature = `-- seed:run on-change\n-- Release ${step.number}\n${statements.join(';\n')};\n`;
    }
    const hooks = Object.entries(this.#hooks).map(([table, text]) => [`sql/${names.table(table)}.sql`, text]);
    this.all.push({
      files: { ...this.#migrations, ...Object.fromEntries(hooks) },
      settings: settingsFor(step.number, world.settings, names),
      records: recordsOf(world.fixture, names),
    });
  }

  #addMigrations(writes, tagIds) {
    let file;
    for (const write of writes) {
      if (!file || !write.joinsPrevious || write.standsAlone) {
        const number = String(this.names.length).padStart(4, '0');
        file = { name: `migrations/${number}.js`, calls: [], config: { transaction: !write.hasNoTransaction } };
      }
      const names = this.names.at(-1);
      file.calls.push(...callsOf(write, { names, tagIds }).map((call) => `  await ${call};\n`));
      this.#migrations[file.name] =
        `export const config = ${source(file.config)};\nexport async function up(knex) {\n${file.calls.join('')}}\n`;
      this.names.push(names.after(write));
      if (write.standsAlone) file = undefined;
    }
  }
}

function settingsFor(number, { policy, prune, isNumbered, fieldPolicies }, names) {
  const policies = (table) => fieldPolicies[table] && { fieldPolicies: names.columns(table, fieldPolicies[table]) };
  const model = (table) => ({ naturalKey: [names.column(table, 'slug')], ...policies(table) });
  return {
    initialData: policy,
    prune,
    ...(isNumbered && { release: number }),
    models: {
      [names.table('tag')]: model('tag'),
      [names.table('plan')]: { ...model('plan'), manyToMany: { tags: 'plan_tags' } },
      ...(fieldPolicies.feature && { [names.table('feature')]: policies('feature') }),
    },
  };
}
