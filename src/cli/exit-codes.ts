export const EXIT = {
  success: 0,
  failure: 1,
  usage: 2,
  /** `migrate --check` or `types --check` has found something to do. */
  outOfDate: 3,
} as const;

/** A shell reports a process that a signal has ended as this number plus the signal's. */
export const SIGNAL_EXIT_BASE = 128;
