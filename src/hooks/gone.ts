// Finds what a hook has made and the database has since lost, as when a migration drops a view to alter its table.
import type { Backend } from '../backends/backend.js';
import type { SchemaObject } from '../backends/catalog.js';
import type { Statement } from '../backends/script/statement.js';
import { effectsOf } from '../backends/statements/read.js';
import type { HookRecord } from '../ledger/format.js';
import type { Run, View } from '../run/run.js';
import type { Hook } from './hook.js';
import { tablesBuiltOn } from './mentions.js';
import { isSameObject, netEffectOf, ObjectListing } from './objects.js';

const keyOf = ({ kind, schema, table, name }: SchemaObject): string =>
  `${kind} ${[schema, table, name].filter(Boolean).join('.')}`;

/** The bare names of the tables that the statements drop or rename, and don't make again. */
function tablesRemovedBy(statements: Statement[], backend: Backend): string[] {
  const definitions = statements.filter(({ head }) => /^(create|drop|alter|rename) /.test(head));
  const removed = new Set<string>();
  for (const effect of definitions.flatMap(({ sql }) => effectsOf(sql, backend))) {
    if (effect.kind === 'drop' || effect.kind === 'rename') removed.add(effect.table.name.toLowerCase());
    if (effect.kind === 'create') removed.delete(effect.table.name.toLowerCase());
    if (effect.kind === 'rename') removed.delete(effect.to.name.toLowerCase());
  }
  return [...removed];
}

/** Compares hooks' objects with the catalog. One query serves every hook, until `refresh`. */
export class GoneObjects {
  private readonly made = new Map<Hook, SchemaObject[]>();
  private listing: ObjectListing | undefined;

  constructor(
    private readonly view: View,
    /** Any of these may have dropped another's object on purpose. */
    private readonly hooks: Hook[],
    /** Says which hooks are looked after. The others are not even parsed, unless something is gone. */
    private readonly isWatched: (hook: Hook) => boolean,
  ) {}

  /** To be called once a hook may have made or dropped something. */
  refresh(): void {
    this.listing = undefined;
  }

  /** What is gone of a hook that has run as its file now stands. */
  async of(hook: Hook): Promise<SchemaObject[]> {
    if (!this.isWatched(hook) || this.madeBy(hook).length === 0) return [];
    const { view } = this;
    this.listing ??= await ObjectListing.read(view, this.watchedObjects());
    const unmade = view.records.unmadeObjects.get(hook.upChecksum) ?? [];
    const expected = this.madeBy(hook).filter((object) => !unmade.includes(keyOf(object)));
    const absent = this.withoutDeliberate(hook, this.listing.absentAmong(expected, hook.parsed.up));
    if (absent.length === 0) return [];
    const hidden = await view.read(({ catalog }) => catalog.hiddenAmong(absent));
    return absent.filter((object) => !hidden.includes(object));
  }

  private watchedObjects(): SchemaObject[] {
    return this.hooks.filter(this.isWatched).flatMap((hook) => this.madeBy(hook));
  }

  private madeBy(hook: Hook): SchemaObject[] {
    const made = this.made.get(hook) ?? netEffectOf(hook.parsed.up, this.view.database.backend).made;
    this.made.set(hook, made);
    return made;
  }

  /** Leaves out what a later hook has removed, which a new install lacks too. */
  private withoutDeliberate(hook: Hook, absent: SchemaObject[]): SchemaObject[] {
    if (absent.length === 0) return [];
    const { backend } = this.view.database;
    const statements = this.hooksAfter(hook).flatMap(({ parsed }) => parsed.up);
    const { dropped } = netEffectOf(statements, backend);
    // MySQL renames a view as it does a table.
    const removedTables = tablesRemovedBy(statements, backend);
    const rest = absent.filter(
      (object) =>
        !dropped.some((other) => isSameObject(backend, object, other)) &&
        !(object.kind === 'view' && removedTables.includes(object.name.toLowerCase())),
    );
    // What stood on a removed table or view went with it.
    const droppedViews = dropped.filter(({ kind }) => kind === 'view').map(({ name }) => name.toLowerCase());
    const removed = [...removedTables, ...droppedViews];
    return tablesBuiltOn(hook.parsed.up).some((name) => removed.includes(name)) ? [] : rest;
  }

  /** The hooks that first ran after this one did, in that order. */
  private hooksAfter(hook: Hook): Hook[] {
    const positionOf = ({ shown, checksum }: Hook): number => {
      const isOwn = (record: HookRecord): boolean => record.file === shown || record.checksum === checksum;
      return this.view.records.hooks.find(isOwn)?.position ?? 0;
    };
    const own = positionOf(hook);
    return this.hooks.filter((other) => positionOf(other) > own).sort((a, b) => positionOf(a) - positionOf(b));
  }
}

/**
 * Notes which of a hook's objects the catalog lacks now that the hook counts as run. Those never count as gone, since
 * another run would not bring them either: the hook was faked, or makes them on a condition, or out of sight.
 */
export async function noteUnmade(run: Run, hook: Hook): Promise<void> {
  const { ledger, database } = run;
  const { up, mode } = hook.parsed;
  if (mode === 'always') return;
  const { made } = netEffectOf(up, database.backend);
  const listing = await ObjectListing.read(run, made);
  const keys = listing.absentAmong(made, up).map(keyOf);
  const { unmadeObjects, hooks } = ledger.records;
  if (keys.length === 0 && !unmadeObjects.has(hook.upChecksum)) return;

  unmadeObjects.set(hook.upChecksum, keys);
  const isRecorded = (checksum: string): boolean => hooks.some((record) => record.up_checksum === checksum);
  const entries = [...unmadeObjects].filter(([checksum, objects]) => objects.length > 0 && isRecorded(checksum));
  await ledger.commit(() => ledger.setUnmadeObjects(entries));
}
