import { hidePasswords } from './secrets.js';

/** Something that a command has to say while it works. */
export interface SeedEvent {
  /** `progress` events replace one another; `detail` is for higher verbosity. */
  type: 'warning' | 'info' | 'detail' | 'progress';
  message: string;
}

/** The start of the topic of a warning that a write cannot be undone. */
export const NO_ROLLBACK = 'no rollback';

/** Passes one command's messages to the caller, and keeps its warnings for the report. */
export class Log {
  private readonly warned = new Map<string, string>();

  constructor(private readonly listener?: (event: SeedEvent) => void) {}

  get warnings(): string[] {
    return [...this.warned.values()];
  }

  /** Of several warnings on one `topic`, only the first is given. */
  warn(text: string, topic = text): void {
    if (this.warned.has(topic)) return;
    const message = hidePasswords(text);
    this.warned.set(topic, message);
    this.listener?.({ type: 'warning', message });
  }

  /** `nothing` as a last line, qualified if there has been a warning that some writes cannot be undone. */
  outcome(nothing: string): string {
    const someStay = [...this.warned.keys()].some((topic) => topic.startsWith(NO_ROLLBACK));
    return someStay ? `${nothing}, except in the tables that cannot roll back.` : `${nothing}.`;
  }

  info(message: string): void {
    this.listener?.({ type: 'info', message });
  }

  detail(message: string): void {
    this.listener?.({ type: 'detail', message });
  }

  progress(message: string): void {
    this.listener?.({ type: 'progress', message });
  }
}
