export interface StartedWrite {
  /** Resolves once the server needs nothing more from this process, or the write has ended. It never rejects. */
  sent: Promise<void>;
  ended: Promise<void>;
}

/** Starts a write, so that the caller can compute something while the server works. The caller must await `ended`. */
export function startWrite(write: (onSent: () => void) => Promise<void>): StartedWrite {
  let onSent = (): void => undefined;
  const sent = new Promise<void>((resolve) => {
    onSent = resolve;
  });
  const ended = write(onSent);
  ended.then(onSent, onSent);
  return { sent, ended };
}
