// Runs a hook's `down` part. It was written before the migrations that have run since, so it may no longer fit.
import type { Backend } from '../backends/backend.js';
import type { SchemaObject } from '../backends/catalog.js';
import type { Statement } from '../backends/script/statement.js';
import { objectEffectsOf, withIfExists } from '../backends/statements/objects.js';
import { SeedError } from '../errors/seed-error.js';
import type { HookRecord } from '../ledger/format.js';
import type { Run, View } from '../run/run.js';
import type { Hook } from './hook.js';
import { isSameObject, ObjectListing } from './objects.js';
import { runHookScript, undoScript, type HookScript } from './script.js';

/** A hook that has run, and its file unless that is gone. */
export interface PastHook {
  lastRun: HookRecord;
  hook: Hook | undefined;
}

interface UndoOptions {
  /** The file's new run. Where it can, it commits together with the `down`. */
  next?: HookScript;
  /** Is told of the statements of each `down` that is tried. */
  onStatement?: (statement: Statement) => void;
}

/** Statements that may drop an object which they don't name. */
const TAKES_OTHERS_ALONG = /^(drop (table|schema|owned)|alter table|do|call)\b/;
/** Statements that touch no table's rows, and so may run twice. */
const ONLY_DEFINES = /^(create|drop|alter|grant|revoke|comment|set) (?!table )/;

/** Statements that may cost rows or values which the application has written since the hook ran. */
const DESTROYS_ROWS = /^(drop (table|schema)|truncate|delete|alter table .* drop)\b/;
/** Statements that go with the making of an object. */
const ACCOMPANIES = /^(set|grant|revoke|comment|alter (materialized|view|function|procedure))\b/;

/** The objects on whose absence, or presence, the statement would fail. */
function strictObjects(statement: Statement, backend: Backend, action: 'create' | 'drop'): SchemaObject[] {
  const effects = objectEffectsOf(statement, backend);
  return effects.filter((effect) => effect.action === action && effect.isStrict).map(({ object }) => object);
}

/** Undoes a hook by the first `down` that works, and then runs `next`. */
export async function undoHook(run: Run, past: PastHook, { next, onStatement }: UndoOptions): Promise<void> {
  let failure: SeedError | undefined;
  for (const down of await waysToUndo(run, past, next)) {
    if (failure) run.log.warn(`${firstLine(failure)}\nGoing on with ${describeFallback(down)}.`);
    down.statements.forEach((statement) => onStatement?.(statement));
    const isSameText = past.hook?.upChecksum === past.lastRun.up_checksum;
    const up = next && isSameText ? await withoutSurvivors(run, next, down.statements) : next;
    if (up && down.statements.length === 0) return runHookScript(run, up);

    // What cannot roll back is recorded apart, so that a failure of the new text doesn't undo the old text twice.
    const isJoint = up?.transactional && down.transactional && run.database.backend.hasTransactionalDdl;
    try {
      await runHookScript(run, isJoint ? { ...up, statements: [...down.statements, ...up.statements] } : down);
    } catch (error) {
      run.database.throwIfStopped();
      if (!isScriptFailure(error) || (isJoint && !mayBeFaultOf(down, error))) throw error;
      failure = error;
      await run.tracker.recover();
      continue;
    }
    if (up && !isJoint) await runHookScript(run, up);
    return;
  }
  throw withWayOn(failure as SeedError, past);
}

/** Runs an unchanged hook again for an object that is gone. Nobody has asked for this run, so it must destroy no rows. */
export async function restoreHook(run: Run, past: PastHook & { hook: Hook }, script: HookScript): Promise<void> {
  const { up, down } = past.hook.parsed;
  if (![...up, ...down].some(({ head }) => DESTROYS_ROWS.test(head))) return undoHook(run, past, { next: script });
  const statements = up.filter(
    (statement) => ACCOMPANIES.test(statement.head) || objectEffectsOf(statement, run.database.backend).length > 0,
  );
  return runHookScript(run, await withoutSurvivors(run, { ...script, statements }, []));
}

const firstLine = ({ message }: Error): string => message.replace(/\n[^]*/, '');

function describeFallback({ file, statements }: HookScript): string {
  return statements.length > 0 ? `the down part that ${file} has now` : `${file} without a down part`;
}

function isScriptFailure(error: unknown): error is SeedError {
  return error instanceof SeedError && ['SEED_HOOK', 'SEED_HALF_APPLIED'].includes(error.code);
}

/** A check of foreign keys at the end of the transaction names no line. */
function mayBeFaultOf({ statements }: HookScript, { file, line }: SeedError): boolean {
  if (line === undefined) return statements.some(({ head }) => !ONLY_DEFINES.test(head));
  // A file's `down` part is its end.
  return statements.some((statement) => statement.file === file && statement.line <= line);
}

function withWayOn(failure: SeedError, { lastRun, hook }: PastHook): SeedError {
  const advice =
    `To go on, put statements that work below "-- seed:down" in ${hook?.shown ?? lastRun.file}, or leave that line ` +
    'with nothing below it, and run this command again. They take the place of a stored down part that fails.';
  return new SeedError(`${failure.message}\n${advice}`, { cause: failure });
}

/** The `down` of the text that ran, then that of the file as it is, and last, where that can do no harm, none. */
async function waysToUndo(view: View, { lastRun, hook }: PastHook, next?: HookScript): Promise<HookScript[]> {
  const usual = undoScript(view, lastRun, hook);
  const first = await bearingLosses(view, usual);
  if (!hook) return [first];

  const { up, down, upText, transactional } = hook.parsed;
  const present = { ...usual, file: hook.shown, statements: down, transactional };
  if (hook.upChecksum === lastRun.up_checksum) {
    const mayDoWithout = next && down.length > 0 && up.every(({ head }) => ONLY_DEFINES.test(head));
    return mayDoWithout ? [first, { ...present, statements: [] }] : [first];
  }
  if (usual.file === hook.shown || hook.downSql === lastRun.down_sql) return [first];
  // What seems gone may be a misspelt name, which leaves the real object in the new text's way.
  if (first !== usual) first.statements.push(...dropsAheadOf(hook, view.database.backend));
  const hasDownLine = upText !== hook.source.text;
  return hasDownLine ? [first, await bearingLosses(view, present)] : [first];
}

/** Only MySQL's DROP INDEX names a table, and it takes no IF EXISTS. */
const takesIfExists = ({ kind, table }: SchemaObject): boolean => kind !== 'index' || table === undefined;

/** The script, changed so that it doesn't fail on dropping what is gone already. It is the same one if nothing is. */
async function bearingLosses(view: View, script: HookScript): Promise<HookScript> {
  const droppedBy = (statement: Statement): SchemaObject[] => strictObjects(statement, view.database.backend, 'drop');
  const listing = await ObjectListing.read(view, script.statements.flatMap(droppedBy));
  const absentIn = (statement: Statement): SchemaObject[] =>
    listing.absentAmong(droppedBy(statement), script.statements);
  if (script.statements.flatMap(absentIn).length === 0) return script;
  const statements = script.statements.flatMap((statement) => {
    const dropped = droppedBy(statement);
    if (dropped.length === 0) return statement;
    if (dropped.every(takesIfExists)) return withIfExists(statement);
    return absentIn(statement).length > 0 ? [] : statement;
  });
  return { ...script, statements };
}

/** The statements of the file's `down` that drop an object on which its first part would fail. */
function dropsAheadOf({ parsed }: Hook, backend: Backend): Statement[] {
  const created = parsed.up.flatMap((statement) => strictObjects(statement, backend, 'create'));
  const isInTheWay = (object: SchemaObject): boolean =>
    takesIfExists(object) && created.some((other) => isSameObject(backend, object, other));
  return parsed.down.flatMap((statement) => {
    const [effect] = statement.head.startsWith('drop ') ? objectEffectsOf(statement, backend) : [];
    if (!effect || !isInTheWay(effect.object)) return [];
    return effect.isStrict ? withIfExists(statement) : statement;
  });
}

/** An unchanged script, without the statements that would fail on what its last run made and `down` leaves standing. */
async function withoutSurvivors(view: View, script: HookScript, down: Statement[]): Promise<HookScript> {
  const { backend } = view.database;
  const all = [...down, ...script.statements];
  if (all.some(({ head, sql }) => TAKES_OTHERS_ALONG.test(head) || /^drop\b[^]*\bcascade$/i.test(sql))) return script;

  const effects = all.flatMap((statement) => objectEffectsOf(statement, backend));
  const dropped = effects.filter(({ action }) => action === 'drop').map(({ object }) => object);
  const isDropped = (object: SchemaObject): boolean =>
    dropped.some((other) => isSameObject(backend, object, other) || other.name === object.table);
  const createdBy = (statement: Statement): SchemaObject[] =>
    strictObjects(statement, backend, 'create').filter((object) => !isDropped(object));
  const listing = await ObjectListing.read(view, script.statements.flatMap(createdBy));
  const statements = script.statements.filter((statement) => {
    const created = createdBy(statement);
    return created.length === 0 || listing.absentAmong(created, script.statements).length > 0;
  });
  return { ...script, statements };
}
