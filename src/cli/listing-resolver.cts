// Finds the file that a package's module requires. Node asks the system several questions about each of the hundreds of
// files in knex and lodash, where one listing of their folder answers them all.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import Module = require('node:module');
import path = require('node:path');

/** The module that calls `require`. */
type Parent = Pick<Module, 'filename' | 'path' | 'paths'>;
type Listing = Map<string, fs.Dirent>;

function readListing(folder: string): Listing {
  const listing: Listing = new Map();
  try {
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) listing.set(entry.name, entry);
  } catch {
    // A folder may allow its files to be read, but not to be listed.
  }
  return listing;
}

/** The real folder of the package at `place`, if Node finds that one from `parent` and it has no `exports` to follow. */
function plainPackageFolder(place: string, parent: Parent): string | undefined {
  try {
    const manifest = Module.createRequire(parent.filename).resolve(`${path.basename(place)}/package.json`);
    const folder = path.dirname(manifest);
    if (folder !== fs.realpathSync.native(place)) return undefined;
    const { exports } = JSON.parse(fs.readFileSync(manifest, 'utf8')) as { exports?: unknown };
    return exports === undefined ? folder : undefined;
  } catch {
    // Node reports whatever is wrong with the package.
    return undefined;
  }
}

function remembered<Value>(known: Map<string, Value>, key: string, find: () => Value): Value {
  if (!known.has(key)) known.set(key, find());
  return known.get(key) as Value;
}

/** It knows only plain files in plain folders. Links, index files, `exports` and all else are left to Node. */
class ListingResolver {
  private readonly listings = new Map<string, Listing>();
  private readonly existence = new Map<string, boolean>();
  /** By the package's place in a `node_modules`, which may be a link to its folder. */
  private readonly packageFolders = new Map<string, string | undefined>();

  /** The file that Node would find for a request such as `./a`, `../a/b.js` or `lodash/a`, or else nothing. */
  resolve(request: string, parent: Parent): string | undefined {
    const [first, ...steps] = request.split('/') as [string, ...string[]];
    const name = steps.pop();
    // A name of dots means a folder, and `plainPackageFolder` needs Node's own answer for a package.json.
    if (!name || name.startsWith('.') || name === 'package.json') return undefined;
    if (first === '.') return this.findFile(parent.path, steps, name);
    if (first === '..') return this.findFile(path.dirname(parent.path), steps, name);

    const isInPackage = /^\w[\w.-]*$/.test(first) && !steps.includes('..') && !Module.isBuiltin(request);
    const folder = isInPackage ? this.folderOfPackage(first, parent) : undefined;
    return folder === undefined ? undefined : this.findFile(folder, steps, name);
  }

  private folderOfPackage(name: string, parent: Parent): string | undefined {
    for (const modulesFolder of parent.paths) {
      const place = modulesFolder + path.sep + name;
      if (!remembered(this.existence, place, () => fs.existsSync(place))) continue;
      return remembered(this.packageFolders, place, () => plainPackageFolder(place, parent));
    }
    return undefined;
  }

  private findFile(start: string, steps: string[], name: string): string | undefined {
    let folder = start;
    for (const step of steps) {
      if (step === '..') folder = path.dirname(folder);
      else if (this.listingOf(folder).get(step)?.isDirectory()) folder = path.join(folder, step);
      else return undefined;
    }
    // Node tries the name as it is, then with `.js`, and only after that as a folder.
    const listing = this.listingOf(folder);
    const exact = listing.get(name);
    const entry = exact && !exact.isDirectory() ? exact : listing.get(`${name}.js`);
    // `path.join` would take as long as all the rest.
    return entry?.isFile() ? folder + path.sep + entry.name : undefined;
  }

  private listingOf(folder: string): Listing {
    return remembered(this.listings, folder, () => readListing(folder));
  }
}

export = ListingResolver;
