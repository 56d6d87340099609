// jiti is imported statically here, and this module on demand. The bundled command then requires jiti, which is quicker
// than starting Node's ESM loader for it.
import { createJiti } from 'jiti';
import { nodeRequire } from './graph.js';

/** jiti loads Babel only when its cache misses, from its own folder. In a bundle it has no folder, and needs Babel built in. */
export async function jitiFactory(): Promise<typeof createJiti> {
  const isOnDisk = Object.keys(nodeRequire.cache).some((file) => /[\\/]jiti[\\/]dist[\\/]jiti\.cjs$/.test(file));
  if (isOnDisk) return createJiti;
  const withBabel = await import('jiti/static');
  return withBabel.createJiti;
}
