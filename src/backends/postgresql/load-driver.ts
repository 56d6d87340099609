/**
 * pg asks `navigator` whether it is running on Cloudflare. Node 20 has none, so pg then tries the `Response` class, for
 * which Node loads its whole HTTP client. That takes as long as the rest of pg, so pg gets the answer of a later Node.
 */
export function loadDriver<Result>(load: () => Result): Result {
  if ('navigator' in globalThis) return load();
  Reflect.set(globalThis, 'navigator', { userAgent: 'Node.js' });
  try {
    return load();
  } finally {
    Reflect.deleteProperty(globalThis, 'navigator');
  }
}
