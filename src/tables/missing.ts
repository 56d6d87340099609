// Finds successors for the tables that neither an id nor a statement accounts for.
import { hasHookOrRows, type Evidence, type KnownTable, type Likeness } from './evidence.js';
import { beats, type Fate } from './fates.js';

/** For each missing table, the tables that it may have been renamed to. */
export type Candidates = Map<Fate, KnownTable[]>;

/** A table that is due a hook or initial data, and may be a renamed table that has had them already. */
export interface Doubt {
  table: string;
  earlierNames: string[];
}

function giveSuccessor(fates: Fate[], fate: Fate, successor: KnownTable): void {
  const rival = fates.find((other) => other.successor === successor);
  if (rival) rival.successor = undefined;
  fate.successor = successor;
}

/** Gives each table that has no successor the one whose `renamedFrom` setting names it. */
export function applyRenamedFrom(evidence: Evidence, fates: Fate[]): void {
  const { after, renamedFrom } = evidence;
  for (const fate of fates.filter(({ successor }) => !successor)) {
    const earlierName = fate.table.name;
    const successor = after.find(({ name }) => name !== earlierName && renamedFrom?.get(name) === earlierName);
    if (!successor) continue;
    const rival = fates.find((other) => other.successor === successor);
    if (!rival || beats(evidence, fate, rival)) giveSuccessor(fates, fate, successor);
  }
}

/** The missing tables that have a hook or rows in the ledger. Any other has nothing to lose by counting as dropped. */
function missingAmong({ recorded }: Evidence, fates: Fate[]): Fate[] {
  return fates.filter(
    ({ table, successor, isDropped }) => !successor && !isDropped && hasHookOrRows(recorded?.get(table.name)),
  );
}

function lookUpLikeness({ likeness }: Evidence, fate: Fate, candidate: KnownTable): Likeness {
  return likeness?.get(fate.table.name)?.get(candidate.name) ?? 'unsure';
}

/**
 * Pairs a missing table with a candidate that looks the same, if neither of the two has another such match. A candidate
 * for which the project has no files is left alone, since it may well be someone's backup.
 */
export function matchByLikeness(evidence: Evidence, fates: Fate[]): void {
  const matches = missingAmong(evidence, fates).flatMap((fate) =>
    candidatesFor(evidence, fates, fate)
      .filter((candidate) => hasHookOrRows(evidence.wanted?.get(candidate.name)))
      .filter((candidate) => lookUpLikeness(evidence, fate, candidate) === 'same')
      .map((candidate) => ({ fate, candidate })),
  );
  for (const { fate, candidate } of matches) {
    const competing = matches.filter((match) => match.fate === fate || match.candidate === candidate);
    if (competing.length === 1) giveSuccessor(fates, fate, candidate);
  }
}

/**
 * The tables that are still missing, each with what it may have become: a candidate that is not plainly different, or a
 * known table that looks the same. Another tool may have dropped the known table and given its name to the missing one.
 */
export function remainingCandidates(evidence: Evidence, fates: Fate[]): Candidates {
  const eligible = eligibleSuccessors(evidence, fates);
  const remaining: Candidates = new Map();
  for (const fate of missingAmong(evidence, fates)) {
    const candidates = candidatesFor(evidence, fates, fate);
    const possible = eligible.filter((table) => {
      const likeness = lookUpLikeness(evidence, fate, table);
      return candidates.includes(table) ? likeness !== 'different' : likeness === 'same';
    });
    if (possible.length > 0) remaining.set(fate, possible);
  }
  return remaining;
}

/** Maps each successor to the name that it had before the changes. */
function earlierNamesIn(fates: Fate[]): Map<KnownTable | undefined, string> {
  return new Map(fates.map((fate) => [fate.successor, fate.table.name]));
}

/** A table can take over a missing table's records only if it has no records of its own and is not declared new. */
function eligibleSuccessors({ after, recorded, renamedFrom }: Evidence, fates: Fate[]): KnownTable[] {
  const earlierNames = earlierNamesIn(fates);
  return after.filter((table) => {
    const isDeclaredNew = renamedFrom?.get(table.name) === null;
    const records = recorded?.get(earlierNames.get(table) ?? table.name);
    return !isDeclaredNew && !hasHookOrRows(records);
  });
}

/**
 * The tables that could be this one renamed: those that were its candidates when it went missing, and any that no earlier
 * table or CREATE accounts for.
 */
function candidatesFor(evidence: Evidence, fates: Fate[], { table }: Fate): KnownTable[] {
  const { after, missing, effects = [] } = evidence;
  const earlierNames = earlierNamesIn(fates);
  const earlierNameOf = (candidate: KnownTable): string => earlierNames.get(candidate) ?? candidate.name;
  const createdNames = effects.filter(({ kind }) => kind === 'create').map((effect) => effect.table.name);
  const isUnexplained = (candidate: KnownTable): boolean =>
    !earlierNames.has(candidate) && !createdNames.includes(candidate.localName ?? candidate.name);

  const firstCandidateNames = missing?.get(table.name) ?? [];
  const firstCandidates = after.filter((candidate) => firstCandidateNames.includes(earlierNameOf(candidate)));
  // While all of its first candidates are still there, a newer table cannot be the missing one.
  const areAllStillThere = firstCandidateNames.length > 0 && firstCandidates.length === firstCandidateNames.length;
  const candidates = new Set([...firstCandidates, ...(areAllStillThere ? [] : after.filter(isUnexplained))]);
  return eligibleSuccessors(evidence, fates).filter((candidate) => candidates.has(candidate));
}

/** The user is asked only where a candidate is due a hook or rows, and the missing table has already had the same. */
export function doubtsAbout({ recorded, wanted }: Evidence, candidates: Candidates): Doubt[] {
  const doubts = new Map<string, string[]>();
  for (const [{ table }, tables] of candidates) {
    const had = recorded?.get(table.name);
    for (const { name } of tables) {
      const due = wanted?.get(name);
      const couldRepeat = (due?.hook && had?.hook) || (due?.rows && had?.rows);
      if (couldRepeat) doubts.set(name, [...(doubts.get(name) ?? []), table.name]);
    }
  }
  return [...doubts].map(([table, earlierNames]) => ({ table, earlierNames }));
}
