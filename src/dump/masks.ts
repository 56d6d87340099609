import { createHmac, randomBytes } from 'node:crypto';
import type { Column, Row } from '../backends/schema.js';
import { settingsError } from '../config/settings.js';
import type { Mask } from '../config/types.js';
import { looksSecret } from '../errors/secrets.js';
import { ValueError } from '../errors/seed-error.js';
import type { Workspace } from '../models/context.js';
import type { Model } from '../models/model.js';
import type { Kind } from '../values/types.js';
import { compileMask, linkedColumns, type ColumnMask, type ModelColumn } from './column-mask.js';
import type { Digest } from './fake-values.js';

const SECRET_VARIABLE = 'SEED_MASK_SECRET';

/** The kinds of column that could hold a password or a token. */
const SECRET_KINDS: Kind[] = ['text', 'binary', 'uuid', 'json', 'dynamic'];

export const isSecretColumn = ({ name, type }: Column): boolean =>
  SECRET_KINDS.includes(type.kind) && looksSecret(name);

/** Gives a masked copy of a row. */
export type RowMask = (row: Row) => Row;

/** One entry of a model's `mask` setting. */
interface DeclaredMask extends ModelColumn {
  field: string;
  mask: Mask;
}

function declaredMasks(model: Model): DeclaredMask[] {
  // The fields that a model's settings name were checked when the models were read.
  return Object.entries(model.settings.mask ?? {}).map(([field, mask]) => ({
    model,
    column: model.column(field) as Column,
    field,
    mask,
  }));
}

const isReference = ({ model, column }: ModelColumn): boolean =>
  model.references.some(({ columns }) => columns.includes(column));

/** The masks that the settings declare, as changes to rows. */
export class Masks {
  private readonly byColumn = new Map<Column, ColumnMask>();
  private readonly nulledColumns = new Set<Column>();
  private readonly announcedModels = new Set<Model>();
  private secret: string | Buffer | undefined;

  constructor(
    private readonly workspace: Workspace,
    { enabled }: { enabled: boolean },
  ) {
    if (!enabled) return;
    const declared = workspace.models.all.flatMap(declaredMasks);
    // A column that refers to a masked one takes that one's mask, so references come last.
    declared.sort((a, b) => Number(isReference(a)) - Number(isReference(b)));
    this.addAll(declared);
    for (const { model } of declared) this.warnOfGeneratedCopies(model);
  }

  /** Reports the faults of all masks together. */
  private addAll(declared: DeclaredMask[]): void {
    const faults: string[] = [];
    for (const entry of declared) {
      try {
        this.add(entry);
      } catch (error) {
        if (!(error instanceof ValueError)) throw error;
        faults.push(`seed.models["${entry.model.label}"].mask.${entry.field} ${error.message}.`);
      }
    }
    if (faults.length > 0) throw settingsError(this.workspace.config.source, faults);
  }

  private add({ model, column, mask }: DeclaredMask): void {
    if (mask !== null && this.byColumn.has(column)) return;
    if (mask !== null && isReference({ model, column })) {
      throw new ValueError('would break a reference. Mask the field that it refers to, or use null');
    }
    const { models, config } = this.workspace;
    const linked = linkedColumns(models.all, { model, column });
    const columnMask = compileMask(mask, linked, { timeZone: config.timeZone, digest: this.digest });
    for (const member of linked) {
      this.byColumn.set(member.column, columnMask);
      if (mask === null) this.nulledColumns.add(member.column);
    }
  }

  /** A generated column may be made from a masked one, and a reference to it holds the real result. */
  private warnOfGeneratedCopies(maskedModel: Model): void {
    for (const { model, columns, targets } of maskedModel.referencedBy) {
      const copy = columns.find((column, i) => targets[i]?.generated && !this.byColumn.has(column));
      if (!copy) continue;
      this.workspace.log.warn(
        `${model.label}.${copy.name} refers to a generated column of ${maskedModel.label}, and may give away a masked value.`,
      );
    }
  }

  private readonly digest: Digest = (text) => {
    this.secret ??= this.chooseSecret();
    return createHmac('sha256', this.secret).update(text).digest();
  };

  private chooseSecret(): string | Buffer {
    const configured = process.env[SECRET_VARIABLE];
    if (configured) return configured;
    this.workspace.log.warn(`${SECRET_VARIABLE} is not set, so masked values will differ from one run to the next.`);
    return randomBytes(32);
  }

  /** Whether a mask sets one of these columns to NULL, so that a reference through them leads nowhere. */
  nullsAny(columns: Column[]): boolean {
    return columns.some((column) => this.nulledColumns.has(column));
  }

  /** The mask for the model's rows, if it has a masked column. The first call for a model logs which those are. */
  readonly forModel = (model: Model): RowMask | undefined => {
    const { columns } = model.table;
    const masks = columns.map((column) => this.byColumn.get(column));
    if (!masks.some(Boolean)) return undefined;
    if (!this.announcedModels.has(model)) {
      const fields = columns.filter((column) => this.byColumn.has(column)).map((column) => model.fieldName(column));
      this.workspace.log.info(`Masking ${fields.join(', ')} of ${model.label}`);
      this.announcedModels.add(model);
    }
    return (row) => row.map((value, columnIndex) => (masks[columnIndex] ? masks[columnIndex](value, row) : value));
  };

  /** Warns of each unmasked column that is named like a secret and has a value in one of the rows. */
  warnOfSecrets(model: Model, rows: Row[]): void {
    for (const [columnIndex, column] of model.table.columns.entries()) {
      if (!isSecretColumn(column) || this.byColumn.has(column) || !rows.some((row) => row[columnIndex])) continue;
      this.workspace.log.warn(
        `${model.label}.${column.name} looks like a secret, and is exported unmasked. Give it a mask in the knexfile.`,
      );
    }
  }
}
