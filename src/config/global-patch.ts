/** A change to the process's globals, which is in place only while some work needs it. Such work may overlap. */
export class GlobalPatch {
  private users = 0;
  private undo?: () => void;

  /** `apply` makes the change, and gives the function that undoes it. */
  constructor(private readonly apply: () => () => void) {}

  async during<Result>(work: () => Promise<Result> | Result): Promise<Result> {
    if (this.users === 0) this.undo = this.apply();
    this.users += 1;
    try {
      return await work();
    } finally {
      this.users -= 1;
      if (this.users === 0) this.undo?.();
    }
  }
}
