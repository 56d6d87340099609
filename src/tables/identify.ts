// The one answer to "which table is which?". Nothing here reads a database or a file.
import type { TableChanges } from '../ledger/table-changes.js';
import { followColumns, type ColumnChanges } from './columns.js';
import type { Contents, Evidence, KnownTable } from './evidence.js';
import { replay, type Trail } from './replay.js';

/** A present table that has a hook or initial data, which missing tables may have been given already. */
export interface Doubt {
  table: string;
  earlierNames: string[];
}

export interface Findings extends TableChanges {
  /** By a table's present name, its columns that were renamed or dropped. */
  columns: Map<string, ColumnChanges>;
  /** The earlier names of the tables that statements altered, renamed or dropped. */
  touched: string[];
  doubts: Doubt[];
}

/** An earlier table, and what is known of its fate. */
interface Subject {
  table: KnownTable;
  /** A table that had gone before the statements began has none. */
  trail?: Trail;
  /** The present table that is physically the same one. */
  survivor?: KnownTable;
  /** The database or a statement shows that it was dropped, so it is not merely out of sight. */
  isDropped: boolean;
  /** The present table that gets its records. */
  successor?: KnownTable;
}

const isAny = (contents: Contents | undefined): boolean => contents !== undefined && (contents.hook || contents.rows);

/** Of two earlier tables with a claim to one present table, only one that has records can displace one that has none. */
function outranks({ recorded }: Evidence, subject: Subject, rival: Subject): boolean {
  return isAny(recorded?.get(subject.table.name)) && !isAny(recorded?.get(rival.table.name));
}

/** Works out the changes to tables and columns. Stronger evidence comes first, and where there is none, it doesn't guess. */
export function identifyTables(evidence: Evidence): Findings {
  const trails = replay(evidence);
  const subjects = physicalFates(evidence, trails);
  followCopies(evidence, subjects, trails);
  followSurvivors(subjects);
  followSettings(evidence, subjects);
  const suspects = followRows(evidence, subjects);
  return {
    ...changesOf(evidence, subjects, suspects),
    columns: columnChangesOf(subjects, trails),
    touched: subjects.filter(wasTouched).map(({ table }) => table.name),
    doubts: doubtsOf(evidence, suspects),
  };
}

/** Follows each table by the database's own id where it has one, and otherwise by the statements. */
function physicalFates({ after, missing, rolledBack, empty }: Evidence, trails: Trail[]): Subject[] {
  const byId = new Map(after.map((table) => [table.id, table]));
  const subjects = trails.flatMap((trail): Subject[] => {
    const table = trail.origin;
    if (!table) return [];
    if (table.id !== undefined) {
      const survivor = byId.get(table.id);
      return [{ table, trail, survivor, isDropped: !survivor }];
    }
    const isUndone = rolledBack?.has(table.name) === true && (!trail.outcome || empty?.has(table.name) === true);
    if (isUndone) return [{ table, trail, isDropped: true }];
    return [{ table, trail, survivor: trail.outcome, isDropped: trail.wasDropped }];
  });
  const missingSubjects = [...(missing?.keys() ?? [])].map((name) => ({
    table: { name },
    isDropped: rolledBack?.has(name) === true,
  }));
  return [...subjects, ...missingSubjects];
}

/** A table lives on in a copy that takes its name. That is how SQLite alters a table, and how people alter large ones. */
function followCopies(evidence: Evidence, subjects: Subject[], trails: Trail[]): void {
  const { after } = evidence;
  for (const subject of subjects) {
    const { table, survivor } = subject;
    if (survivor?.name === table.name) continue;
    const namesake = after.find(({ name, schema }) => name === table.name && schema === (table.schema ?? schema));
    if (!namesake) continue;
    const rival = subjects.find((other) => other.survivor === namesake);
    if (rival && !outranks(evidence, subject, rival)) continue;
    const namesakeTrail = trails.find(({ outcome }) => outcome === namesake);
    if (isCopy(evidence, subject, namesakeTrail)) subject.successor = namesake;
  }
}

/** Whether the other table that now has the subject's name is a copy of it, and not a fresh start. */
function isCopy(evidence: Evidence, { table, trail, survivor }: Subject, namesakeTrail: Trail | undefined): boolean {
  const { empty, wanted, renamedFrom } = evidence;
  const hasRows = !empty?.has(table.name);
  const wasRenamedIntoPlace = namesakeTrail?.wasRenamed === true;
  if (survivor) {
    const projectHasMoved = isAny(wanted?.get(survivor.name)) && !isAny(wanted?.get(table.name));
    if (projectHasMoved || renamedFrom?.get(survivor.name) === table.name) return false;
    return wasRenamedIntoPlace || hasRows;
  }
  if (wasRenamedIntoPlace || trail?.wasRenamed) return true;
  const wasMadeAnew = trail?.wasDropped === true && namesakeTrail !== undefined;
  return !wasMadeAnew && hasRows;
}

function followSurvivors(subjects: Subject[]): void {
  const taken = new Set(subjects.map(({ successor }) => successor));
  for (const subject of subjects) {
    if (!subject.successor && !taken.has(subject.survivor)) subject.successor = subject.survivor;
  }
}

/** Gives the table's records to `successor`, which has none of its own worth keeping. */
function assign(subjects: Subject[], subject: Subject, successor: KnownTable): void {
  const displaced = subjects.find((other) => other.successor === successor);
  if (displaced) displaced.successor = undefined;
  subject.successor = successor;
}

/** `renamedFrom` settles a table that the database and the statements have left with no successor. */
function followSettings(evidence: Evidence, subjects: Subject[]): void {
  const { after, renamedFrom } = evidence;
  for (const subject of subjects.filter(({ successor }) => !successor)) {
    const earlierName = subject.table.name;
    const heir = after.find(({ name }) => name !== earlierName && renamedFrom?.get(name) === earlierName);
    if (!heir) continue;
    const rival = subjects.find(({ successor }) => successor === heir);
    if (!rival || outranks(evidence, subject, rival)) assign(subjects, subject, heir);
  }
}

/**
 * Follows a table that has vanished unseen to the one table that the catalog and its recorded rows point to. The result
 * has the other vanished tables, each with the tables that still might be it.
 */
function followRows(evidence: Evidence, subjects: Subject[]): Map<Subject, KnownTable[]> {
  const vanished = subjects.filter(
    ({ table, successor, isDropped }) => !successor && !isDropped && isAny(evidence.recorded?.get(table.name)),
  );
  const likenessOf = ({ table }: Subject, candidate: KnownTable): string | undefined =>
    evidence.likeness?.get(table.name)?.get(candidate.name);
  const matches = vanished.flatMap((subject) =>
    candidatesFor(evidence, subjects, subject)
      .filter((candidate) => likenessOf(subject, candidate) === 'same')
      .map((candidate) => ({ subject, candidate })),
  );
  for (const { subject, candidate } of matches) {
    const related = matches.filter((match) => match.subject === subject || match.candidate === candidate);
    if (related.length === 1) assign(subjects, subject, candidate);
  }

  const suspects = new Map<Subject, KnownTable[]>();
  for (const subject of vanished.filter(({ successor }) => !successor)) {
    const candidates = candidatesFor(evidence, subjects, subject);
    const possible = candidates.filter((candidate) => likenessOf(subject, candidate) !== 'different');
    if (possible.length > 0) suspects.set(subject, possible);
  }
  return suspects;
}

/** The present tables that came from nowhere, now or when the subject went missing, and that no setting explains. */
function candidatesFor(evidence: Evidence, subjects: Subject[], { table }: Subject): KnownTable[] {
  const { after, missing, recorded, renamedFrom, effects = [] } = evidence;
  const predecessors = new Map(subjects.map((subject) => [subject.successor, subject.table.name]));
  const earlierNameOf = (candidate: KnownTable): string => predecessors.get(candidate) ?? candidate.name;
  const createdNames = effects.filter(({ kind }) => kind === 'create').map((effect) => effect.table.name);
  const isUnexplained = (candidate: KnownTable): boolean =>
    !predecessors.has(candidate) && !createdNames.includes(candidate.localName ?? candidate.name);

  const notedNames = missing?.get(table.name) ?? [];
  const noted = after.filter((candidate) => notedNames.includes(earlierNameOf(candidate)));
  // While all the tables that were noted are still there, a newer one cannot be the missing table.
  const areAllNotedThere = notedNames.length > 0 && noted.length === notedNames.length;
  const candidates = areAllNotedThere ? noted : [...new Set([...noted, ...after.filter(isUnexplained)])];
  return candidates.filter(
    (candidate) => renamedFrom?.get(candidate.name) !== null && !isAny(recorded?.get(earlierNameOf(candidate))),
  );
}

function changesOf({ after }: Evidence, subjects: Subject[], suspects: Map<Subject, KnownTable[]>): TableChanges {
  const successors = new Set(subjects.map(({ successor }) => successor));
  const created = after.filter((table) => !successors.has(table)).map(({ name }) => name);
  const changes: TableChanges = { renamed: [], dropped: [], created, missing: new Map() };
  for (const subject of subjects) {
    const from = subject.table.name;
    const to = subject.successor?.name;
    const candidates = suspects.get(subject)?.map(({ name }) => name);
    if (candidates && !created.includes(from)) changes.missing.set(from, candidates);
    else if (to === undefined) changes.dropped.push(from);
    else if (to !== from) changes.renamed.push({ from, to, isArchive: created.includes(from) });
  }
  return changes;
}

function columnChangesOf(subjects: Subject[], trails: Trail[]): Map<string, ColumnChanges> {
  const byTable = new Map<string, ColumnChanges>();
  for (const { table, trail, survivor, successor } of subjects) {
    if (!table.columns || !successor?.columns) continue;
    const copyTrail = successor === survivor ? undefined : trails.find(({ outcome }) => outcome === successor);
    const effects = [trail, copyTrail].flatMap((one) => one?.columnEffects ?? []);
    const hasSameIds = table.id !== undefined && table.id === successor.id;
    const changes = followColumns(table.columns, successor.columns, { effects, hasSameIds });
    if (changes.size > 0) byTable.set(successor.name, changes);
  }
  return byTable;
}

function wasTouched({ trail }: Subject): boolean {
  return trail !== undefined && (trail.wasAltered || trail.wasRenamed || trail.wasDropped);
}

/** A wrong guess does harm only where a candidate is about to get what the missing table has had. */
function doubtsOf({ after, recorded, wanted }: Evidence, suspects: Map<Subject, KnownTable[]>): Doubt[] {
  if (suspects.size === 0) return [];
  return after.flatMap((candidate) => {
    const due = wanted?.get(candidate.name);
    const earlierNames = [...suspects].flatMap(([{ table }, candidates]) => {
      const given = recorded?.get(table.name);
      const couldRepeat = (due?.hook && given?.hook) || (due?.rows && given?.rows);
      return couldRepeat && candidates.includes(candidate) ? [table.name] : [];
    });
    return earlierNames.length > 0 ? [{ table: candidate.name, earlierNames }] : [];
  });
}
