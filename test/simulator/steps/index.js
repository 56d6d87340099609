// Makes a history from a seed. It asks only the model, so a seed gives the same steps on every database.
import { takeStep } from '../model/index.js';
import { copyOf, createWorld } from '../model/world.js';
import { applyWrite } from '../model/writes.js';
import { Random } from '../random.js';
import { TABLES } from '../schema.js';
import { FixtureDraft } from './fixture.js';
import { hookWrite, migrationWrite } from './migrations.js';
import { personsWrites } from './people.js';
import { choosePull, keyEdit } from './pulls.js';
import { changeKeys } from './renames.js';
import { settingsOf } from './settings.js';
import { newKey } from './values.js';

/** Enough records for the load to keep a fingerprint, and to skip its work when nothing has changed. */
const BALLAST = 1500;

/** Yields each `step` with what the model makes of it, such as the `world` after it. */
export function history(seed, releases) {
  return new History(seed).steps(releases);
}

class History {
  /** How many migrations each release has, with those of the releases before it. */
  #migrationCounts = [];
  #dropped = [];

  constructor(seed) {
    this.random = new Random(seed);
    this.world = createWorld(settingsOf(seed));
  }

  *steps(releases) {
    const { random } = this;
    for (let number = 1; number <= releases; number++) {
      const killedIn = random.chance(20) ? random.pick(['migration', 'hook', 'load', 'handler']) : undefined;
      yield this.#take(this.#release(number, killedIn));
      if (killedIn) {
        yield* this.#kill(killedIn);
        // The next release may come before anyone has deployed this one again.
        if (this.world.pendingMigrations.length === 0 && random.chance(25)) continue;
      } else if (random.chance(5)) {
        yield this.#take({ kind: 'migrate', hasDuplicate: true });
      }
      yield* this.#migrate();
      yield* this.#people();
      if (random.chance(45)) yield* this.#pull();
      if (random.chance(20)) yield* this.#oldReplica();
      if (random.chance(25)) yield* this.#migrate();
    }
  }

  #take(step) {
    const outcome = takeStep(this.world, step);
    this.world = outcome.world;
    return { step, ...outcome };
  }

  #release(number, killedIn) {
    const { random } = this;
    const draft = new FixtureDraft(random, copyOf(this.world), this.#dropped);
    if (number === 1) fillFirstFixture(draft);

    const migrations = [];
    const addMigrations = (count, options) => {
      for (let made = 0; made < count; made++) {
        const write = migrationWrite(random, draft, options);
        if (!write) continue;
        migrations.push(write);
        applyWrite(draft.world, 'run', write);
      }
    };
    addMigrations(random.below(4), { isUnconditional: false });
    if (killedIn === 'migration') {
      addMigrations(1, { isUnconditional: true });
      migrations.push({ kind: 'tripwire', style: 'sql' });
      addMigrations(random.below(2), { isUnconditional: true });
    }
    const hook = number > 1 && random.chance(25) ? hookWrite(random, draft) : undefined;
    for (let count = random.below(3); count > 0; count--) changeKeys(random, draft);
    for (let count = random.below(10); count > 0; count--) draft.changeAnything();

    this.#migrationCounts.push(this.world.appliedMigrations + migrations.length);
    return { kind: 'release', number, migrations, hook, records: draft.records };
  }

  *#kill(killedIn) {
    // A load that fails on a clash never reaches the tripwire, and so ends the run by itself.
    const isLate = killedIn === 'load' || killedIn === 'handler';
    const failsFirst = isLate && takeStep(this.world, { kind: 'migrate' }).clashes;
    yield this.#take(failsFirst ? { kind: 'migrate' } : { kind: 'migrate', killedIn });
    yield* this.#people();
    if (this.random.chance(30)) yield* this.#oldReplica();
  }

  /** Where a clash fails the deploy, someone moves the row that is in the way, and deploys again. */
  *#migrate() {
    for (;;) {
      const outcome = this.#take({ kind: 'migrate' });
      yield outcome;
      if (!outcome.clashes) return;
      for (const clash of outcome.clashes) yield this.#take({ kind: 'person', write: this.#moveAside(clash) });
    }
  }

  #moveAside({ table, field, holder }) {
    const { random } = this;
    if (field === TABLES[table].key) return { kind: 'change key', table, key: holder, to: newKey(random, table) };
    const value = field === 'place' ? -random.fresh() : `person${random.fresh()}`;
    return { kind: 'set', table, key: holder, fields: { [field]: value } };
  }

  /** The pulled file is deployed at once, or else as a part of the next release. */
  *#pull() {
    const { random } = this;
    const step = choosePull(random, this.world);
    if (!step) return;
    const write = random.chance(30) ? keyEdit(random, this.world, step) : undefined;
    if (write) yield this.#take({ kind: 'person', write });
    yield this.#take(step);
    if (write || random.chance(60)) yield* this.#migrate();
  }

  *#people() {
    for (let count = this.random.below(9); count > 0; count--) {
      for (const write of personsWrites(this.random, this.world)) yield this.#take({ kind: 'person', write });
    }
  }

  /** Without release numbers, only a replica that lacks an applied migration can know that it is old. */
  *#oldReplica() {
    const { settings, appliedMigrations } = this.world;
    const earlier = this.#migrationCounts.slice(0, -1).map((count, index) => ({ count, number: index + 1 }));
    const known = earlier.filter(({ count }) => settings.isNumbered || count < appliedMigrations);
    const release = this.random.pick(known.slice(-3));
    if (release) yield this.#take({ kind: 'old replica', number: release.number });
  }
}

function fillFirstFixture(draft) {
  for (const table of ['tag', 'plan', 'feature', 'account']) {
    for (let count = 0; count < 4; count++) draft.add(table);
  }
  if (!draft.world.settings.hasBallast) return;
  for (let key = 1; key <= BALLAST; key++) draft.give('ballast', key, { title: `Ballast${key}` });
}
