export interface TableRename {
  from: string;
  to: string;
  /** A new table has taken the old name. The rows of a table that was put aside are no longer `initial_data`'s to prune. */
  isArchive: boolean;
}

/** What has become of the tables. The changes hold all at once, so two tables may swap names. */
export interface TableChanges {
  renamed: TableRename[];
  dropped: string[];
  /** A name that is among the dropped ones too belongs to a table that was made anew. */
  created: string[];
  /** Tables that are gone but keep their records, each with the tables that might be it under another name. */
  missing: Map<string, string[]>;
}

export const NO_CHANGES: TableChanges = { renamed: [], dropped: [], created: [], missing: new Map() };

export function changesNames({ renamed, dropped }: TableChanges): boolean {
  return renamed.length > 0 || dropped.length > 0;
}

/** What the table that had this name is called after the changes, unless it was dropped. */
export function nameAfter({ renamed, dropped }: TableChanges, name: string): string | undefined {
  const rename = renamed.find(({ from }) => from === name);
  if (rename) return rename.to;
  return dropped.includes(name) ? undefined : name;
}
