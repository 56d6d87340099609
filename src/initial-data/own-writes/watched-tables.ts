import type { ListedTable } from '../../backends/schema.js';
import { nameAfter } from '../../ledger/table-changes.js';
import { tablesBehind } from '../../tables/fields.js';
import { TableList } from '../../tables/listing.js';
import type { FinishedStep } from '../../tables/tracker.js';
import type { StepText } from './step-text.js';
import { mayHoldPeoplesData, type Survey } from './survey.js';

/** What is known of each table's rows between two steps, under the names that the tables have then. */
export class WatchedTables {
  surveys = new Map<string, Survey>();
  /** The tables that this run has made, and that no statement has written since. */
  unwritten = new Set<string>();
  private readonly tables: TableList;
  private readonly startedEmpty: boolean;

  constructor(tables: ListedTable[]) {
    this.tables = new TableList(tables);
    this.startedEmpty = tables.length === 0;
  }

  /** The tables that a step has read, and that may hold what people wrote. It must be asked before `follow`. */
  peoplesSources(text: StepText): string[] {
    if (this.startedEmpty || !text.hasReads) return [];
    const mayBePeoples = (name: string): boolean => {
      const survey = this.surveys.get(name);
      return survey ? mayHoldPeoplesData(survey) : !this.unwritten.has(name);
    };
    return this.tables.all
      .filter(({ name, localName }) => mayBePeoples(name) && text.reads(localName))
      .map(({ name }) => name);
  }

  /** Follows the step's renames and drops. */
  follow({ findings, log, listing }: FinishedStep): void {
    this.tables.replace(listing);
    if (findings.renamed.length + findings.dropped.length > 0) {
      const surveys = [...this.surveys].flatMap(([name, survey]) => {
        const newName = nameAfter(findings, name);
        return newName === undefined ? [] : [[newName, survey] as const];
      });
      this.surveys = new Map(surveys);
      this.unwritten = new Set([...this.unwritten].flatMap((name) => nameAfter(findings, name) ?? []));
    }
    // A table that has appeared with no CREATE of its own may be an old one under a new name.
    const made = log.effects.filter(({ kind }) => kind === 'create').map(({ table }) => table.name.toLowerCase());
    for (const name of findings.created) {
      const isMade = made.some((localName) => `.${name.toLowerCase()}`.endsWith(`.${localName}`));
      if (isMade || (log.isUnseen && this.startedEmpty)) this.unwritten.add(name);
    }
  }

  /** The surveyed tables whose columns or join tables the step may have changed. */
  alteredBy({ findings, columns }: FinishedStep): string[] {
    const changed = [...findings.touched, ...findings.dropped, ...findings.renamed.map(({ from }) => from)];
    const isAltered = (name: string, { model }: Survey): boolean =>
      Boolean(columns.get(name)?.size) || [name, ...tablesBehind(model)].some((table) => changed.includes(table));
    return [...this.surveys].filter(([name, survey]) => isAltered(name, survey)).map(([name]) => name);
  }

  /** Takes out of `unwritten` the tables that the step mentions, and `others`. */
  takeFilled(text: StepText, others: string[]): string[] {
    const filled = this.tables.all
      .filter(({ name, localName }) => this.unwritten.has(name) && (others.includes(name) || text.mentions(localName)))
      .map(({ name }) => name);
    for (const name of filled) this.unwritten.delete(name);
    return filled;
  }
}
