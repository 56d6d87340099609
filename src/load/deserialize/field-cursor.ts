import type { Model } from '../../models/model.js';
import { describeValue } from '../../values/show.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Entry } from '../entry.js';

/** The field that is being read. Value readers are made once for each column, so their warnings get their place here. */
export class FieldCursor {
  private entry: Entry | undefined;
  private field = '';
  private raw: unknown;

  constructor(
    private readonly model: Model,
    private readonly diagnostics: Diagnostics,
  ) {}

  moveTo(entry: Entry, field: string, raw: unknown): void {
    this.entry = entry;
    this.field = field;
    this.raw = raw;
  }

  /** The field's name and value, followed by what is wrong with the value. */
  describe(problem: string): string {
    return describeValue(this.field, this.raw, problem);
  }

  readonly warn = (problem: string): void => {
    const { model, entry, field } = this;
    if (!entry) throw new Error('A value was read outside any record.');
    this.diagnostics.warn(model, entry, `${this.describe(problem)}.`, `fit ${model.label} ${field}`);
  };
}
