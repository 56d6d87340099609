/** The version in package.json, which a bundle of the library cannot read. */
export const VERSION = '0.2.0';
