import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { count, withCommas } from '../errors/wording.js';
import type { Context } from '../models/context.js';

/** Shows how far a load has come, and stops it between batches if the user has interrupted it. */
export class Progress {
  private read = 0;
  private loaded = 0;

  constructor(private readonly context: Pick<Context, 'database' | 'log'>) {}

  get recordsRead(): number {
    return this.read;
  }

  addRead(records: number): void {
    this.read += records;
    this.context.log.progress(`Read ${count(this.read, 'record')}`);
    this.context.database.throwIfStopped();
  }

  /** Counts records that were loaded during the reading, whose own progress is on show meanwhile. */
  addStreamed(records: number): void {
    this.loaded += records;
  }

  async addLoaded(records: number): Promise<void> {
    this.loaded += records;
    this.context.log.progress(`Loaded ${count(this.loaded, 'record')} of ${withCommas(this.read)}`);
    // With a driver that never waits, no signal handler would get a turn otherwise.
    await yieldToEventLoop();
    this.context.database.throwIfStopped();
  }
}
