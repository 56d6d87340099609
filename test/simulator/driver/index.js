// Takes a history's steps on a real database, and compares it with the model after each.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { BIN, record, start } from '../../support/test-project.js';
import { contentsOf } from '../model/world.js';
import { differences, readContents, readIds } from './contents.js';
import { pathOf, recordOf, textOf } from './fixture-file.js';
import { checkIds, readRowsToRename } from './ids.js';
import { checkPull } from './pull.js';
import { Releases } from './releases.js';
import { sqlOf } from './statements.js';

const TRIPWIRE = new URL('tripwire.js', import.meta.url).href;

const HANDLER = `import { onPostMigrate } from 'postmigrate';
onPostMigrate('*', ({ knex }) => knex.raw("select 'tripwire in a handler'"));`;

export class Driver {
  /** The model's world before the step. */
  #world;

  constructor(project) {
    this.project = project;
    this.releases = new Releases(project);
  }

  async take(outcome) {
    const { step, world, clashes } = outcome;
    if (step.kind === 'release') this.releases.add(step, world, await this.#tagIds());
    else if (step.kind === 'person') await this.#write(step.write);
    else if (step.kind === 'old replica') await this.#startOldReplica(step.number);
    else if (step.kind === 'pull') await this.#pull(outcome);
    else if (step.killedIn) await this.#kill(step.killedIn);
    else if (step.hasDuplicate) await this.#failToLoad(this.#duplicates());
    else if (clashes) await this.#failToLoad([]);
    else await this.#migrate(world);
    this.#world = world;
    if (step.kind !== 'release') await this.#compare(world);
  }

  get #names() {
    return this.releases.names[this.#world.appliedMigrations];
  }

  async #tagIds() {
    return this.#world ? readIds(this.project.knex, this.#names, 'tag') : new Map();
  }

  async #compare(world) {
    const names = this.releases.names[world.appliedMigrations];
    const lines = differences(
      contentsOf(world),
      await readContents(this.project.knex, names, world.defaults),
      'database',
    );
    assert(lines.length === 0, `the database differs from the model.\n${lines.slice(0, 20).join('\n')}`);
  }

  /** Puts a release's files in place of those that are there. */
  #checkOut(release, { files = {}, records = [] } = {}) {
    for (const folder of ['migrations', 'sql', 'seeds']) {
      fs.rmSync(this.project.path(folder), { recursive: true, force: true });
    }
    this.project.configure(release.settings);
    const { format } = this.#world.settings;
    const text = release.pulledText ?? textOf([...release.records, ...records], format);
    this.project.write({ ...release.files, ...files, [pathOf(format)]: text });
  }

  async #pull(outcome) {
    const release = this.releases.all.at(-1);
    this.#checkOut(release);
    release.pulledText = await checkPull(this.project, this.#names, outcome);
  }

  async #write(write) {
    await this.project.sql(...sqlOf(write, { names: this.#names, tagIds: await this.#tagIds() }));
  }

  async #migrate(world) {
    const { api, knex } = this.project;
    this.#checkOut(this.releases.all.at(-1));
    const plan = isForeseeable(this.#world, world) ? await api.migrate({ dryRun: true }) : undefined;
    const renamed = await readRowsToRename(knex, this.#names, { before: this.#world, after: world });
    const report = await api.migrate();
    await this.#compare(world);
    await checkIds(knex, this.releases.names.at(-1), renamed);
    if (plan) {
      assert.deepEqual(
        countsOf(plan),
        countsOf(report),
        `the dry run counted ${countsOf(plan)}, and the run ${countsOf(report)}`,
      );
    }

    const check = await api.migrate({ dryRun: true });
    assert(check.upToDate, `--check would fail straight after a migrate: ${JSON.stringify(check.initialData.rows)}`);
    const before = await this.project.snapshot();
    const second = await api.migrate();
    assert(second.upToDate, `a second migrate had work to do: ${JSON.stringify(second.initialData.rows)}`);
    assert.deepEqual(await this.project.snapshot(), before);
  }

  async #startOldReplica(number) {
    this.#checkOut(this.releases.all[number - 1]);
    const { aheadApps } = await this.project.api.migrate();
    assert.deepEqual(aheadApps, ['main']);
  }

  #duplicates() {
    const names = this.releases.names.at(-1);
    return ['twin1', 'twin2'].map((slug) => recordOf('tag', [slug, { place: 1_000_000 }], names));
  }

  async #failToLoad(records) {
    this.#checkOut(this.releases.all.at(-1), { records });
    await assert.rejects(this.project.api.migrate(), { code: 'SEED_FIXTURE' });
  }

  async #kill(point) {
    const text = `tripwire in a ${point}`;
    const additions = {
      hook: { files: { 'sql/tripwire.sql': `select '${text}';` } },
      load: { records: [record('tripwire', 1, { title: text })] },
      handler: { files: { 'seeds/management.js': HANDLER } },
    };
    this.#checkOut(this.releases.all.at(-1), additions[point]);
    const options = { cwd: this.project.dir, env: { TRIPWIRE: text } };
    const { signal, stderr } = await start(process.execPath, ['--import', TRIPWIRE, BIN, 'migrate'], options).done;
    assert(signal === 'SIGKILL', `the run ended before it could be killed.\n${stderr}`);
  }
}

/** A dry run cannot know what a migration or a hook will write, or which rows a trigger will make. */
function isForeseeable(before, after) {
  if (before.pendingMigrations.length > 0 || before.pendingHook || before.rows.tag.size === 0) return false;
  return !after.hasTriggers || [...after.rows.account.keys()].every((key) => before.rows.account.has(key));
}

function countsOf({ initialData }) {
  return JSON.stringify(initialData.models);
}
