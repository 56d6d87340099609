import { HIDDEN, withoutSecrets } from '../../errors/secrets.js';
import type { Model } from '../../models/model.js';
import { describeValue } from '../../values/show.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Entry } from '../entry.js';
import type { ResolvedRecord } from './tags.js';

/** The field that is being read. Value readers are made once for each column, so their warnings get their place here. */
export class FieldCursor {
  private entry: Entry | undefined;
  private field = '';
  private raw: unknown;
  private secrets: ResolvedRecord['secrets'];

  constructor(
    private readonly model: Model,
    private readonly diagnostics: Diagnostics,
  ) {}

  moveTo(entry: Entry, field: string, raw: unknown, secrets?: ResolvedRecord['secrets']): void {
    this.secrets = secrets;
    this.entry = entry;
    this.field = field;
    this.raw = raw;
  }

  /** The field's name and value, followed by what is wrong with the value. */
  describe(problem: string): string {
    const { field, raw, secrets } = this;
    if (!secrets) return describeValue(field, raw, problem);
    const safeProblem = withoutSecrets(problem, secrets.values);
    return secrets.fields.includes(field)
      ? `${field}: ${HIDDEN} ${safeProblem}`
      : describeValue(field, raw, safeProblem);
  }

  readonly warn = (problem: string): void => {
    const { model, entry, field } = this;
    if (!entry) throw new Error('A value was read outside any record.');
    this.diagnostics.warn(model, entry, `${this.describe(problem)}.`, `fit ${model.label} ${field}`);
  };
}
