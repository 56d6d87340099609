import type { Column, Row } from '../backends/schema.js';
import type { ManyToMany } from '../models/model.js';
import { showValue } from '../values/write.js';
import { isAnnotated } from './edits.js';
import { identityPicker, isPlaceholder, OMITTED, type Cell, type Entry } from './entry.js';
import { placesOf } from '../models/row-keys.js';
import type { Found } from './finder.js';
import type { Steps } from './steps.js';
import type { Part } from './part.js';
import { reasonFor, verdictFor } from './policy.js';
import { hasUnseenReferrers, referrersOf, undercounted, UNSEEN } from './referrers.js';
import { plainCell } from './report.js';

const sameSet = (a: string[], b: string[]): boolean => a.length === b.length && new Set([...a, ...b]).size === a.length;

interface Job {
  entry: Entry;
  owner: string;
  wanted: string[];
  /** The links that it has now: each one's whole row, and the key that it leads to. */
  links: { key: string; row: Row }[];
  /** Why they cannot be replaced. */
  obstacle?: string;
}

/** The entries that give this list, with the keys of the rows that it names. */
async function jobsFor({ load, references }: Steps, { model }: Part, list: ManyToMany, batch: Entry[]): Promise<Job[]> {
  // A child's key is its parent's, whose list this may be.
  const [place = 0] = placesOf(model, list.from.target === model ? list.from.targets : model.table.primaryKey);
  const entries = batch.filter(({ lists }) => lists?.[list.name]);
  const cellsOf = ({ lists }: Entry): Cell[] => lists?.[list.name] ?? [];
  const found = (await references.resolve(list.to, entries.flatMap(cellsOf))).reverse();
  return entries.flatMap((entry) => {
    const wanted = cellsOf(entry).flatMap((cell) => {
      const answer = found.pop() as Found;
      if (typeof answer === 'string') return [answer];
      references.refuse(model, entry, list.name, plainCell(cell, list.to.columns[0] as Column), list.to, answer);
      return [];
    });
    const owner = entry.cells[place] === OMITTED ? entry.stored?.[place] : entry.cells[place];
    if (typeof owner === 'string') return [{ entry, owner, wanted: [...new Set(wanted)], links: [] }];
    if (wanted.length > 0) {
      load.fault(
        load.placeOf(model, entry),
        `${list.name}: a row with links needs a value for ${list.from.targets[0]?.name}`,
      );
    }
    return [];
  });
}

/** Gives an obstacle to each job that would drop a link which other rows need, or in which someone has written. */
async function findObstacles({ load }: Steps, part: Part, list: ManyToMany, jobs: Job[]): Promise<void> {
  const { model: through } = list.from;
  const going = jobs.flatMap((job) => {
    const wanted = new Set(job.wanted);
    return job.links.filter(({ key }) => !wanted.has(key)).map((link) => ({ job, ...link }));
  });
  if (going.length === 0) return;
  const block = ({ job, key }: (typeof going)[number], why: string): void => {
    job.obstacle ??= `the link to ${showValue(key, (list.to.columns[0] as Column).type)} cannot go, since ${why}`;
  };
  for (const link of part.policy === 'keep-edits' ? going : []) {
    if (isAnnotated(list, link.row)) block(link, 'it was edited here');
  }
  if (through.referencedBy.length > 0 && (await hasUnseenReferrers(load, through))) {
    for (const link of going) block(link, UNSEEN);
    return;
  }
  const found = await referrersOf(
    load,
    through,
    going.map(({ row }) => row),
  );
  const missed = await undercounted(
    load,
    found.filter(({ rows }) => rows.length === 0),
  );
  for (const { index, model } of [...found.filter(({ rows }) => rows.length > 0), ...missed]) {
    block(going[index] as (typeof going)[number], `a row of ${model.label} refers to it`);
  }
}

/** Whether the list is to be written. Under a policy, it counts as one field. */
function judge({ load }: Steps, part: Part, list: ManyToMany, { entry, wanted, links, obstacle }: Job): boolean {
  const { model } = part;
  const current = [...new Set(links.map((link) => link.key))].sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  const key = part.identity(entry.stored ?? entry.cells) ?? [];
  const base = load.baseline?.hold(model, key);
  const installed = base?.lists?.[list.name];
  const [isSame, isNew] = [sameSet(current, wanted), entry.outcome === 'added'];
  // The ledger had no entry before this run, so the list is as people have made it, even if that is empty.
  const isFound = base !== undefined && base.id === undefined && !isNew;
  const untouched = base !== undefined && !isFound && sameSet(installed ?? [], current);
  const ruling =
    isSame || isNew
      ? 'change'
      : verdictFor(part, { untouched, stale: installed !== undefined && sameSet(installed, wanted) });
  const isBlocked = ruling === 'change' && obstacle !== undefined;
  if (isBlocked && !load.baseline) load.fault(load.placeOf(model, entry), `${list.name}: ${obstacle}`);
  const verdict = isBlocked ? 'conflict' : ruling;
  if (base && (verdict === 'change' || (isFound && current.length === 0))) {
    load.baseline?.record(model, key, { ...base, lists: { ...base.lists, [list.name]: wanted } });
  }
  if (isSame) return false;

  const show = (keys: string[]): unknown[] => keys.map((value) => plainCell(value, list.to.columns[0] as Column));
  if (!isNew) {
    load.note(model, entry, {
      action: verdict,
      fields: [{ field: list.name, old: show(current), new: show(wanted) }],
      reason: isBlocked ? obstacle : reasonFor(load, part, verdict, isFound ? undefined : base, !untouched),
    });
  }
  const outcome = isNew ? 'added' : verdict === 'change' || entry.outcome === 'changed' ? 'changed' : 'kept';
  load.countsOf(model)[entry.outcome ?? outcome]--;
  load.countsOf(model)[(entry.outcome = outcome)]++;
  return verdict === 'change';
}

async function replaceLinks(steps: Steps, part: Part, list: ManyToMany, batch: Entry[]): Promise<void> {
  const { load, writer, intake, pruner } = steps;
  const { from, to } = list;
  const { model: through } = from;
  const { table } = through;
  const [fromPlace, toPlace = 0] = placesOf(through, [...from.columns, ...to.columns]);
  const jobs = await jobsFor(steps, part, list, batch);
  const asked = jobs.filter(({ owner }) => !isPlaceholder(owner));
  const lock = part.policy === 'keep-edits' && !load.options.dryRun;
  const keys = asked.map(({ owner }) => [owner]);
  const found = await load.session.reader.find({ table, by: from.columns, keys, columns: table.columns, lock });
  const identity = identityPicker(through);
  for (const [i, job] of asked.entries()) {
    job.links = (found[i] ?? []).flatMap((row) => (row[toPlace] == null ? [] : { key: row[toPlace], row }));
    // A link that the fixtures used to give as a record of its own is still theirs, and must not be pruned.
    const wanted = new Set(load.baseline && job.wanted);
    for (const { key, row } of job.links) if (wanted.has(key)) load.baseline?.hold(through, identity(row) ?? []);
  }
  await findObstacles(steps, part, list, asked);

  const [removed, added]: [Row[], Entry[]] = [[], []];
  for (const job of jobs) {
    if (!judge(steps, part, list, job)) continue;
    const [current, wanted] = [new Set(job.links.map(({ key }) => key)), new Set(job.wanted)];
    for (const key of current) if (!wanted.has(key)) removed.push([job.owner, key]);
    for (const key of job.wanted.filter((other) => !current.has(other))) {
      const cells = table.columns.map((_, i): Cell => (i === fromPlace ? job.owner : i === toPlace ? key : OMITTED));
      added.push({ file: job.entry.file, line: job.entry.line, cells });
    }
  }
  for (const [, key] of removed) pruner.expect(to, [key ?? null], -1);
  for (const entry of added) {
    pruner.expect(to, [entry.cells[toPlace] as string], 1);
    if (through.settings.defaults) intake.of(through).fillDefaults(entry);
  }
  if (removed.length > 0 && !load.options.dryRun) {
    writer.touch(through);
    await load.session.writer.remove({ table, columns: [...from.columns, ...to.columns], rows: removed });
  }
  await writer.insert(through, added);
}

/** Makes each row's links what its lists say. Links that stay are not touched, so their extra columns survive. */
export async function writeLinks(steps: Steps, part: Part, batch: Entry[]): Promise<void> {
  for (const name of new Set(batch.flatMap(({ lists }) => Object.keys(lists ?? {})))) {
    await replaceLinks(steps, part, part.model.field(name) as ManyToMany, batch);
  }
}
