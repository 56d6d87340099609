// Keeps V8's compiled code from one run to the next.
/* eslint-disable @typescript-eslint/no-require-imports */
import fs = require('node:fs');
import vm = require('node:vm');

interface Entry {
  /** Tells whether the source file has changed. V8 itself checks only its own version, and the source's length. */
  stamp: string;
  code: Buffer;
}

/** The first line of a cache file, as JSON. The entries' code follows, in the same order. */
interface Index {
  owner: string;
  entries: [source: string, stamp: string, bytes: number][];
}

function stampOf(file: string): string {
  const { size, mtimeMs, ctimeMs } = fs.statSync(file);
  return `${size} ${mtimeMs} ${ctimeMs}`;
}

/** The entries by their source file. There are none if the file is missing, damaged, or another owner's. */
function readEntries(file: string, owner: string): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  try {
    const content = fs.readFileSync(file);
    let offset = content.indexOf('\n') + 1;
    const index = JSON.parse(content.toString('utf8', 0, offset)) as Index;
    for (const [source, stamp, bytes] of index.entries) {
      entries.set(source, { stamp, code: content.subarray(offset, offset + bytes) });
      offset += bytes;
    }
    return index.owner === owner && offset === content.length ? entries : new Map<string, Entry>();
  } catch {
    return new Map();
  }
}

/** The file is replaced in one step, since other runs may be reading it. */
function writeEntries(file: string, owner: string, entries: Map<string, Entry>): void {
  const index: Index = {
    owner,
    entries: [...entries].map(([source, { stamp, code }]) => [source, stamp, code.length]),
  };
  const firstLine = Buffer.from(`${JSON.stringify(index)}\n`);
  const codes = [...entries.values()].map(({ code }) => code);
  const draft = `${file}.${process.pid}`;
  try {
    fs.writeFileSync(draft, Buffer.concat([firstLine, ...codes]), { flush: true });
    fs.renameSync(draft, file);
  } catch {
    // The next run only starts a little later.
  }
}

class CompileCache {
  private readonly entries: Map<string, Entry>;
  private readonly scripts = new Map<string, { stamp: string; script: vm.Script }>();
  private hasMissed = false;

  /** `owner` names the install and the Node that the cache is for. What another has left in `file` is replaced. */
  constructor(
    private readonly file: string,
    private readonly owner: string,
  ) {
    this.entries = readEntries(file, owner);
  }

  compile(text: string, filename: string): vm.Script {
    const stamp = stampOf(filename);
    const entry = this.entries.get(filename);
    const cachedData = entry?.stamp === stamp ? entry.code : undefined;
    const script = new vm.Script(text, { filename, cachedData });
    if (!cachedData || script.cachedDataRejected) this.hasMissed = true;
    this.scripts.set(filename, { stamp, script });
    return script;
  }

  /** V8 compiles a function when it is first called, so this comes at the end of a run. */
  save(): void {
    if (!this.hasMissed) return;
    for (const [filename, { stamp, script }] of this.scripts) {
      this.entries.set(filename, { stamp, code: script.createCachedData() });
    }
    writeEntries(this.file, this.owner, this.entries);
  }
}

export = CompileCache;
