import fs, { type WriteStream } from 'node:fs';

/** A flush starts once this much has been written since the start of the last one. */
const FLUSH_BYTES = 2 * 1024 * 1024;
const CHECK_MILLISECONDS = 20;

/**
 * Has the disk store a large file while the rest is still being made, so that the flush at its end has little to wait
 * for. The result settles once the stream has closed and no flush is running. It is the error of any flush that
 * failed, which the caller must throw: the system may not report that failure again.
 */
export async function flushEarly(sink: WriteStream, descriptor: number): Promise<Error | undefined> {
  let flushedBytes = 0;
  let running: Promise<void> | undefined;
  let failure: Error | undefined;
  const flush = async (): Promise<void> => {
    flushedBytes = sink.bytesWritten;
    const error = await new Promise<Error | null>((resolve) => fs.fsync(descriptor, resolve));
    failure ??= error ?? undefined;
    running = undefined;
  };
  const timer = setInterval(() => {
    const isDue = sink.writable && sink.bytesWritten - flushedBytes >= FLUSH_BYTES;
    if (isDue) running ??= flush();
  }, CHECK_MILLISECONDS);
  timer.unref();

  await new Promise<void>((resolve) => sink.once('close', resolve));
  clearInterval(timer);
  await running;
  return failure;
}
