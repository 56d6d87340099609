// Keeps V8's compiled code from one run to the next.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import vm = require('node:vm');
import zlib = require('node:zlib');

interface Entry {
  checksum: number;
  code: Buffer;
}

/** The first line of a cache file, as JSON. The entries' code follows, in the same order. */
interface Index {
  owner: string;
  entries: [filename: string, checksum: number, bytes: number][];
}

/** Covers both the source and its code. V8 would run stale code for a source of the same length, and crash on damaged code. */
const checksumOf = (source: string, code: Buffer): number => zlib.crc32(code, zlib.crc32(source));

/** The entries by their source file. There are none if the file is missing, has no index, or is another owner's. */
function readEntries(file: string, owner: string): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  try {
    const content = fs.readFileSync(file);
    let offset = content.indexOf('\n') + 1;
    const index = JSON.parse(content.toString('utf8', 0, offset)) as Index;
    for (const [filename, checksum, bytes] of index.entries) {
      entries.set(filename, { checksum, code: content.subarray(offset, offset + bytes) });
      offset += bytes;
    }
    return index.owner === owner ? entries : new Map<string, Entry>();
  } catch {
    return new Map();
  }
}

/** The file is replaced in one step, since other runs may be reading it. */
function writeEntries(file: string, owner: string, entries: Map<string, Entry>): void {
  const index: Index = {
    owner,
    entries: [...entries].map(([filename, { checksum, code }]) => [filename, checksum, code.length]),
  };
  const firstLine = Buffer.from(`${JSON.stringify(index)}\n`);
  const codes = [...entries.values()].map(({ code }) => code);
  const draft = `${file}.${process.pid}`;
  try {
    fs.writeFileSync(draft, Buffer.concat([firstLine, ...codes]));
    fs.renameSync(draft, file);
  } catch {
    // The next run only starts a little later.
  }
}

class CompileCache {
  /** Node 21, and 22 before 22.2, cannot compute the checksum. */
  static readonly isSupported = 'crc32' in zlib;

  private readonly entries: Map<string, Entry>;
  private readonly scripts = new Map<string, { source: string; script: vm.Script }>();
  private hasMissed = false;

  /** `owner` names the install and the Node that the cache is for. What another has left in `file` is replaced. */
  constructor(
    private readonly file: string,
    private readonly owner: string,
  ) {
    this.entries = readEntries(file, owner);
  }

  compile(source: string, filename: string): vm.Script {
    const entry = this.entries.get(filename);
    const cachedData = entry && entry.checksum === checksumOf(source, entry.code) ? entry.code : undefined;
    const script = new vm.Script(source, { filename, cachedData });
    if (!cachedData || script.cachedDataRejected) this.hasMissed = true;
    this.scripts.set(filename, { source, script });
    return script;
  }

  /** V8 compiles a function when it is first called, so this comes at the end of a run. */
  save(): void {
    if (!this.hasMissed) return;
    for (const [filename, { source, script }] of this.scripts) {
      const code = script.createCachedData();
      this.entries.set(filename, { checksum: checksumOf(source, code), code });
    }
    writeEntries(this.file, this.owner, this.entries);
  }
}

export = CompileCache;
