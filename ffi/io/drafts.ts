// Files under temporary names, which neither a failure nor a signal leaves behind.
// zig-core/runtime/unfinished_files.zig has the handler that removes them.
import { LacunaError } from "../native/error_classes.ts";
import { check, systemFailure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { printable } from "../native/printable.ts";
import { statIfReadable } from "../native/system.ts";
import { CHUNK_BYTES, nameOfPath } from "./input.ts";
import { endOfDanglingLinks, isMissing, LAST_NAME, missingFolders, parentOf } from "./paths.ts";

interface Draft {
  /** As the caller named it. */
  readonly path: string;
  /** The file that it will replace, past any links. */
  readonly target: string;
  readonly temporary: string;
  readonly file: Deno.FsFile;
  /** How often signals had removed the listed files when this one was made. */
  readonly sweeps: number;
}

const LONGEST_NAME_IN_MESSAGE = 200;

/** The files of one write. They take their names together, and only when all are whole. */
export class Drafts implements Disposable {
  readonly #drafts: Draft[] = [];
  readonly #folder: string | undefined;
  readonly #message: string;
  /** The files and folders that this write has made, and the entry of each in the handler's list. */
  readonly #made: { readonly path: string; readonly entry: number }[] = [];
  readonly #open = new DisposableStack();

  /** `name` is the file, or the folder of the files, which is made if need be. */
  constructor(name: string, { isFolder = false } = {}) {
    this.#folder = isFolder ? name : undefined;
    const shown = printable(name.slice(-LONGEST_NAME_IN_MESSAGE));
    this.#message = `lacuna: interrupted while writing ${shown}, which is left as it was\n`;
  }

  add(path: string, chunks: Iterable<Uint8Array>): void {
    attempt(path, () => {
      const existing = statIfReadable(path);
      if (existing === undefined || existing.isFile) {
        return void this.#drafts.push(this.#write(path, chunks, existing));
      }
      // A device or a pipe has no contents to protect, and must not be replaced.
      using device = Deno.openSync(path, { write: true });
      writeAll(device, chunks);
    });
  }

  /** Renames every draft and then runs `finish`, with no signal in between. */
  commit(finish?: () => void): void {
    const tryRenaming = (sweeps: number): Draft | undefined => {
      const lost = this.#drafts.find((draft) => draft.sweeps !== sweeps);
      if (lost !== undefined) return lost;
      for (const { path, temporary, target } of this.#drafts) {
        attempt(path, () => Deno.renameSync(temporary, target));
      }
      this.#forget();
      finish?.();
    };
    // The script has survived a signal that removed the draft's name. Its contents are still open.
    for (let lost; (lost = whileSignalsWait(tryRenaming));) {
      const { path, file } = lost;
      const copy = attempt(path, () => this.#write(path, contentsOf(file), statIfReadable(path)));
      this.#drafts[this.#drafts.indexOf(lost)] = copy;
      attempt(path, () => file.truncateSync());
    }
  }

  [Symbol.dispose](): void {
    this.#open.dispose();
    for (const { path } of this.#made.toReversed()) {
      try {
        Deno.removeSync(path);
      } catch {
        // It is gone already, or is a folder that someone else has put a file in.
      }
    }
    this.#forget();
  }

  #write(path: string, chunks: Iterable<Uint8Array>, existing?: Deno.FileInfo): Draft {
    const target = existing === undefined ? newFileAt(path) : Deno.realPathSync(path);
    const temporary = target.replace(LAST_NAME, `.lacuna-${crypto.randomUUID()}`);
    const draft = whileSignalsWait((sweeps) => {
      if (this.#folder !== undefined) this.#makeFolder(this.#folder);
      const mode = existing?.mode ?? undefined;
      const file = Deno.openSync(temporary, { read: true, write: true, createNew: true, mode });
      this.#open.use(file);
      this.#made.push({ path: temporary, entry: this.#list(temporary) });
      return { path, target, temporary, file, sweeps };
    });
    writeAll(draft.file, chunks);
    // A full disk may show only now, and the rename must not reach the disk before the data.
    draft.file.syncDataSync();
    return draft;
  }

  #makeFolder(folder: string): void {
    for (const path of missingFolders(folder)) {
      attempt(folder, () => Deno.mkdirSync(path, { recursive: true }));
      this.#made.push({ path, entry: this.#list(path) });
    }
    attempt(folder, () => Deno.mkdirSync(folder, { recursive: true }));
  }

  #list(path: string): number {
    const texts = new TextEncoder().encode(`${path}\0${this.#message}`);
    const entry = new Uint32Array(1);
    check(native.lacuna_internal_interrupt_add_file(entry, texts, BigInt(texts.length)));
    return entry[0];
  }

  #forget(): void {
    for (const { entry } of this.#made.splice(0)) {
      check(native.lacuna_internal_interrupt_drop_file(entry));
    }
  }
}

/** Turns the system's errors into ours, about `path`. */
export function attempt<T>(path: string | URL, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof LacunaError ? cause : systemFailure("write", nameOfPath(path), cause);
  }
}

/** A link to a file that does not exist yet is followed, unless that file's folder is missing too. */
function newFileAt(path: string): string {
  const end = endOfDanglingLinks(path);
  return end !== path && isMissing(parentOf(end)) ? path : end;
}

function whileSignalsWait<T>(work: (sweeps: number) => T): T {
  const sweeps = new Uint32Array(1);
  check(native.lacuna_internal_interrupt_postpone(sweeps));
  try {
    return work(sweeps[0]);
  } finally {
    check(native.lacuna_internal_interrupt_allow());
  }
}

function writeAll(file: Deno.FsFile, chunks: Iterable<Uint8Array>): void {
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) at += file.writeSync(chunk.subarray(at));
  }
}

function* contentsOf(file: Deno.FsFile): Generator<Uint8Array> {
  const buffer = new Uint8Array(CHUNK_BYTES);
  file.seekSync(0, Deno.SeekMode.Start);
  for (let length; (length = file.readSync(buffer)) !== null;) yield buffer.subarray(0, length);
}
